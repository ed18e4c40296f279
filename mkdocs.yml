# The manual as a site that works offline: `make site`, or `python -m mkdocs build`.
site_name: pitchlab
site_description: Simulator-first camera localisation and SLAM for the NAO and other small robots
strict: true
hooks: [tools/site/hooks.py]
watch: [README.md]
exclude_docs: |
  *.py
  __pycache__/
  runs/
not_in_nav: source/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  icon:
    logo: material/soccer-field
  palette:
    primary: teal
    accent: deep orange
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra:
  generator: false
  # Named so that the offline plugin does not fetch a script for the same job.
  polyfills: [site/iframe-worker.js]
extra_css: [site/manual.css]

markdown_extensions:
  - attr_list
  - tables
  - toc: { permalink: true, toc_depth: 2 }
  - pymdownx.arithmatex: { generic: true, tex_inline_wrap: ["", ""], tex_block_wrap: ["", ""] }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_symbol_type_heading: true
            show_source: false
            show_if_no_docstring: true
            show_labels: false
            show_signature_annotations: true
            separate_signature: true
            signature_crossrefs: true
            merge_init_into_class: true
            members_order: source
            line_length: 80
            filters: []
            docstring_options: { warn_missing_types: false }

nav:
  - Start:
      - Overview: index.md
      - Installing: install.md
      - Tutorial: tutorial.md
      - Terms and sources: terms.md
      - Architecture: architecture.md
  - Simulation:
      - Robots and noise: simulator.md
      - Worlds and cameras: cameras.md
      - Venues: venues.md
      - Fields: fields.md
  - Perception:
      - The field detector: perception.md
      - Tags: tags.md
      - Camera files: camera-files.md
      - Data sets and training: training.md
  - Estimation:
      - Estimators: estimation.md
      - Theory: theory.md
      - Graphs: graphs.md
      - Localisation: localisation.md
      - Calibration: calibration.md
      - The verdict: verdict.md
  - Experiments:
      - Exploration: exploration.md
      - Active SLAM: active-slam.md
      - Sweeps and tuning: sweeps.md
      - Plug-ins: plugins.md
      - Dashboard: dashboard.md
  - Robots and recordings:
      - Real robots: real-robots.md
      - The simulator as a robot: servers.md
      - Rollo: rollo.md
      - Your own robot: own-robots.md
      - Logs: logs.md
      - ROS bags: bags.md
      - Files: files.md
  - Project:
      - Benchmarks: benchmarks.md
      - Contributing: contributing.md
  # The hooks add the generated pages to this last section.
  - Reference:
      - About the reference: reference.md
      - Settings: settings.md
