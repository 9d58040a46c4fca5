site_name: sirvfit
site_description: Bayesian fits and forecasts of epidemic waves
use_directory_urls: false
theme:
  name: mkdocs
  highlightjs: false
hooks: [docs/tools/site.py]
exclude_docs: tools/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - Start:
      - tutorial.md
      - vaccination.md
      - outbreak.md
      - weekly.md
      - questions.md
      - glossary.md
  - Estimate:
      - models.md
      - priors.md
      - reproduction.md
      - comparing.md
      - impact.md
      - inverting.md
      - many-places.md
  - Forecast:
      - forecasting.md
      - pooling.md
      - incomplete.md
      - hubs.md
  - Look up:
      - data.md
      - reports.md
      - reference-commands.md
      - reference-python.md
      - saved-format.md
      - papers.md
      - figures.md
      - architecture.md
