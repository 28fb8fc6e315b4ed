site_name: flowsim
site_description: A process flowsheet simulator for crystallization plants
site_dir: build/site
use_directory_urls: false
strict: true
hooks: [docs/site.py]
watch: [README.md, CHANGELOG.md, CONTRIBUTING.md, examples]
exclude_docs: "*.py"
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy, search.highlight, toc.integrate]

extra_css: [site.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # As on GitHub, so that one link serves in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          # `make docs` lays the four folders out there as they are installed.
          paths: [build/typing]
          options:
            heading_level: 3
            filters: ["!^_"]
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            signature_crossrefs: true
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_labels: false
            show_source: false
            show_bases: false
            line_length: 100

nav:
  - Home: index.md
  - Tutorials:
      - A plant with a recycle: tutorial.md
      - From a laboratory's sheet to a plant: tutorial-brine.md
      - Examples: examples.md
      - From Aspen Plus, PHREEQC or BioSTEAM: coming-from.md
  - How to:
      - Build a flowsheet: flowsheets.md
      - Define metrics: metrics.md
      - Evaporate with steam and vacuum: steam.md
      - Start from a water analysis: waters.md
      - Soften, dose and strip gases: gases.md
      - Follow a brine as it dries: evaporation.md
      - Predict crystal sizes: crystal-size.md
      - Crystallize in batches: batch.md
      - Run a plant in time: dynamics.md
      - Build counter-current stages: counter-current.md
      - Use your own solubilities: data-files.md
      - Specify, sweep and optimize: studies.md
      - Find the best flowsheet: synthesis.md
      - Size and cost a plant: cost.md
      - Draw pictures: pictures.md
      - Write reports: reports.md
      - Save and share: files.md
      - Write a unit or a package: extending.md
  - The models:
      - thermo.md
      - pitzer.md
      - pitzer-accuracy.md
      - mse.md
      - heats.md
      - population-balance.md
      - solver.md
      - validation.md
      - performance.md
  - Reference:
      - units.md
      - ready-made.md
      - command-line.md
      - limits.md
      - glossary.md
      - api.md
      - Changes: changelog.md
      - Contributing: contributing.md
