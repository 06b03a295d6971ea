site_name: ofdmsync
site_dir: build/site
strict: true
use_directory_urls: false  # so that the site opens from the disk
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  *.jinja
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
extra_css: [style.css]

markdown_extensions:
  - pymdownx.superfences
  - toc: {toc_depth: 2}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., golden, hdl, sim, bitstreams]
          options:
            preload_modules: [ofdmsync_golden, ofdmsync_hdl]
            extensions: [docs/docstrings.py]
            docstring_style: null
            filters: ["!^_", "!^elaborate$"]
            inherited_members: true
            merge_init_into_class: true
            members_order: source
            show_if_no_docstring: true
            separate_signature: true
            line_length: 90
            show_signature_annotations: true
            show_labels: false
            show_root_toc_entry: false
            show_source: false

nav:
  - Overview: index.md
  - choosing.md
  - your-link.md
  - terms.md
  - sources.md
  - Commands:
      - commands.md
      - analyze.md
      - rx.md
      - rx-lte.md
      - rx-continuous.md
      - tx.md
      - links.md
      - packets.md
      - captures.md
      - arrays.md
  - Cores:
      - contract.md
      - cores/receivers.md
      - cores/stream.md
      - cores/antennas.md
      - cores/transmitters.md
      - cores/acquisition.md
      - cores/cfo-trained.md
      - cores/cfo-blind.md
      - cores/phase-noise.md
      - cores/channel.md
      - cores/iq-imbalance.md
      - cores/kernels.md
  - Hardware:
      - export.md
      - verilog.md
      - adc.md
      - building.md
      - board.md
      - figures.md
      - assurance.md
  - API reference:
      - api/ofdmsync.md
      - api/ofdmsync.models.md
      - api/ofdmsync.cores.md
  - Developing:
      - architecture.md
      - developing.md
      - parts.md
