site_name: pe_dsl
site_description: Effectful programs in plain Python, run under any monad
use_directory_urls: false

theme:
  name: material
  font: false  # the site loads nothing from elsewhere
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

extra_css: [site.css]
hooks: [.ci/site_pages.py]  # adds the README, the examples and the API reference

plugins:
  - search:
      separator: '[\s\-.,()\[\]=]+'

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Start here:
      - tutorial.md
      - calculus.md
      - The paper: paper.md
  - The calculus:
      - reference.md
      - Encodings: encodings.md
      - Equality: equality.md
      - Display: display.md
      - Other systems: systems.md
  - Programs and effects:
      - programs.md
      - Effects: effects.md
      - handlers.md
      - concurrency.md
      - Testing: testing.md
      - inference.md
      - Your own models: models.md
      - Laws: laws.md
      - debugging.md
      - typing.md
      - performance.md
  - Internals:
      - architecture.md
