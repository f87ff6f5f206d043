site_name: interrow
site_dir: build/manual
strict: true
use_directory_urls: false  # so that the pages also open from a folder, without a server

theme:
  name: readthedocs
  highlightjs: false  # so that a page fetches nothing from elsewhere
extra_css: [manual.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Tutorials:
      - Run the demo: tutorials/demo.md
      - Run your own data files: tutorials/own-files.md
      - Use interrow from Python: tutorials/python.md
  - How-to guides:
      - Build a logger: how-to/build-a-logger.md
      - Test a logger against faults: how-to/test-a-logger.md
      - Run the live service: how-to/serve.md
      - Secure the service: how-to/secure-the-service.md
      - Decide when to irrigate: how-to/irrigate.md
      - Simulate soil water and crops: how-to/simulate.md
      - Calibrate a model: how-to/calibrate.md
      - Process eddy covariance data: how-to/eddy-covariance.md
      - Analyse TDR waveforms: how-to/tdr.md
      - Extend interrow: how-to/extending.md
  - Reference:
      - Commands: reference/commands.md
      - Site file: reference/site-file.md
      - Python: reference/python.md
      - File formats: reference/file-formats.md
      - Variables: reference/variables.md
      - Outputs: reference/outputs.md
      - Devices: reference/devices.md
      - Web API: reference/web-api.md
      - Protocol: reference/protocol.md
      - Performance: reference/performance.md
  - Explanation:
      - Methods: explanation/methods.md
      - Field methods: explanation/field-methods.md
      - Rows: explanation/rows.md
      - Daily ET: explanation/daily-et.md
      - Data quality: explanation/data-quality.md
      - Irrigation: explanation/irrigation.md
      - The soil column: explanation/soil-column.md
      - Crops: explanation/crops.md
      - How the logger works: explanation/logger.md
      - Validation: explanation/validation.md
      - Architecture: explanation/architecture.md
