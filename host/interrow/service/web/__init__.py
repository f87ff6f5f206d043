"""The service's web page, downloads and JSON API. `server.ROUTES` lists their paths."""
