title: Robust Radar Localization with Lagrange Programming Neural Networks
author: The lpnnbook contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, _build, build]

execute:
  execute_notebooks: force  # a cache would serve stale output after an edit to lpnnbook/
  timeout: 900
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, dollarmath]

sphinx:
  extra_extensions: [sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx-mathjax-offline]
  local_extensions:
    plain_markdown: chapters/_support
  config:
    myst_heading_anchors: 3
    nb_execution_raise_on_error: true
    nb_merge_streams: true
    nb_render_markdown_format: myst
    # A slider is sent as a widget, as HTML and as a picture. The site takes the HTML.
    nb_ipywidgets_js: {}
    nb_mime_priority_overrides: [[html, application/vnd.jupyter.widget-view+json, null]]
    autodoc_member_order: bysource
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    napoleon_use_ivar: true
    default_role: code
