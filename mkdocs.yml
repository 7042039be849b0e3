site_name: pycrr and rref
site_dir: build/manual
use_directory_urls: false  # so that the built pages also open from a folder
strict: true

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the web
extra_css: [manual.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      enable_inventory: false
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            heading_level: 3

nav:
  - Start:
      - index.md
      - install.md
      - methods.md
      - words.md
  - Guides:
      - guides/data.md
      - guides/browser.md
      - guides/two-lists.md
      - guides/one-method.md
      - guides/groups.md
      - guides/linkage.md
      - guides/one-list.md
      - guides/field-studies.md
      - guides/planning.md
      - guides/report.md
      - guides/python.md
      - guides/checking.md
      - guides/published-tables.md
      - guides/porting.md
  - Reference:
      - Overview: reference/index.md
      - reference/commands.md
      - reference/app.md
      - reference/python.md
      - reference/results.md
      - reference/reading-data.md
      - reference/study.md
      - reference/limits.md
      - Methods:
          - reference/log-linear.md
          - reference/model-search.md
          - reference/rasch.md
          - reference/latent-class.md
          - reference/rcapture.md
          - reference/sample-coverage.md
          - reference/bayesian.md
          - reference/huggins.md
          - reference/one-list.md
          - reference/rounds.md
      - Uncertainty:
          - reference/intervals.md
          - reference/bootstrap.md
          - reference/sensitivity.md
          - reference/imperfect-lists.md
          - reference/planning.md
      - rref:
          - reference/verifying.md
          - reference/claims.md
          - reference/porting.md
          - reference/r-to-python.md
      - For developers:
          - reference/architecture.md
          - reference/developing.md
  - Validation:
      - Overview: validation/index.md
      - validation/agreement.md
      - validation/differences.md
      - validation/accuracy.md
      - validation/coverage.md
      - validation/sampler.md
      - validation/porting.md
      - validation/performance.md
