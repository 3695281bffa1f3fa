"""The manual as a site: `sphinx-build -W docs site`. Every page also reads as it is, as Markdown."""

from importlib.metadata import version as installed

project = "ecs-village"
version = release = installed(project)
html_theme = "furo"
html_show_copyright = False

extensions = ["myst_nb", "sphinxcontrib.mermaid"]
myst_fence_as_directive = ["mermaid"]
myst_heading_anchors = 4
suppress_warnings = ["misc.highlighting_failure"]  # Pygments cannot colour CSV, which is then shown plain
nb_execution_mode = "off"  # the tests run the tutorial, and the site shows its saved output
