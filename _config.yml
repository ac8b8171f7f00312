title: Ad Options
author: the adoptlib contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", venv, _build, notebooks, adoptlib, tests, docs, book/coursework, "**.ipynb_checkpoints"]
execute:
  execute_notebooks: inline  # book/_ext/adbook/replay.py runs the pages, and stands in for this mode
  timeout: 600
bibtex_bibfiles: [book/references.bib]
parse:
  myst_enable_extensions: [amsmath, dollarmath, colon_fence]
latex:
  latex_engine: xelatex
  latex_documents:
    targetname: ad-options.tex
sphinx:
  local_extensions:
    bookext: book/_ext
    adbook.replay: book/_ext
    adbook.downloads: book/_ext
  extra_extensions:
    - sphinx_exercise
    - sphinx_proof
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
    - sphinx-mathjax-offline
  config:
    nb_eval_name_regex: ".+"
    nb_merge_streams: true
    nb_render_markdown_format: myst  # tables reach the PDF as Markdown
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_ivar: true
    napoleon_use_param: false
    napoleon_use_rtype: false
    default_role: literal
    nitpick_ignore_regex: [["py:class", "DataFrame|Series"]]
    latex_domain_indices: false  # the index of theorems has broken page numbers
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    latex_additional_files: [book/_ext/bbm.sty]
    html_context: {default_mode: auto}  # else the theme logs an error
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_theme_options:
      navbar_persistent: []  # else there are two search boxes
