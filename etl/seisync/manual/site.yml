# ProperDocs' settings. building.py adds the folders, and a new page goes into `nav`.
site_name: seisync
# A folder on a disk has no index pages.
use_directory_urls: false
plugins: []
# It lists addresses on the web, which this site does not have.
exclude_docs: /sitemap.xml
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - toc: {toc_depth: 3}
  # The pages' security policy allows no style attribute.
  - tables: {use_align_attribute: true}
  - pymdownx.highlight: {use_pygments: false}
  - pymdownx.superfences
nav:
  - Start:
      - Overview: index.md
      - start/installing.md
      - start/tutorial.md
      - start/limitations.md
  - How-to:
      - how-to/operating.md
      - how-to/reviewing.md
      - how-to/editing.md
      - how-to/auditing.md
      - how-to/sources.md
      - how-to/layers.md
      - how-to/learning.md
      - how-to/brief.md
      - how-to/evaluation.md
      - how-to/evaluation-projects.md
      - how-to/motions.md
      - how-to/serving.md
      - how-to/python.md
      - how-to/language.md
      - how-to/deployment.md
  - Concepts:
      - concepts/updating.md
      - concepts/gates.md
      - concepts/matching.md
      - concepts/sites.md
      - concepts/geocoding.md
      - concepts/divisions.md
      - concepts/statistics.md
      - concepts/earthquakes.md
      - concepts/risk.md
      - concepts/store.md
      - concepts/architecture.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/python-api.md
      - reference/files.md
      - reference/data-dictionary.md
      - reference/evaluation-tables.md
      - reference/evaluation-rules.md
      - reference/performance.md
      - reference/glossary.md
  - 中文:
      - 概览: index.zh.md
      - start/tutorial.zh.md
      - how-to/operating.zh.md
      - how-to/reviewing.zh.md
      - how-to/editing.zh.md
      - how-to/auditing.zh.md
