"""Who may use the broker and the page. docs/security.md is its manual."""
