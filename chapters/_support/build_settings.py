"""A Sphinx extension for the settings that _config.yml cannot hold.

It reads two things from the environment:

- ``GITHUB_REPOSITORY``, which GitHub Actions sets, adds repository and Binder buttons;
- ``LPNNBOOK_STORED=1`` shows the stored outputs and runs nothing, for a quick preview.
"""

import os
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config


def buttons(environment: dict[str, str]) -> dict[str, Any]:
    """The theme's options for the repository that is building the book, if any."""
    if not (repository := environment.get("GITHUB_REPOSITORY")):
        return {"repository_url": "", "launch_buttons": {}}
    server = environment.get("GITHUB_SERVER_URL", "https://github.com")
    return {
        "repository_url": f"{server}/{repository}",
        "repository_provider": "github",
        "repository_branch": environment.get("GITHUB_SHA", "HEAD"),
        "use_repository_button": True,
        "launch_buttons": {
            "binderhub_url": "https://mybinder.org",
            "notebook_interface": "jupyterlab",
        },
    }


def configure(app: Sphinx, config: Config) -> None:
    os.environ["TQDM_DISABLE"] = "1"  # the notebooks' kernels inherit it
    if os.environ.get("LPNNBOOK_STORED") == "1":
        config.nb_execution_mode = "off"
    config.html_theme_options.update(buttons(dict(os.environ)))


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", configure)
    # Sphinx cannot know that an edit to lpnnbook/ changes a page: read all, always.
    app.connect("env-get-outdated", lambda app, env, *changes: env.found_docs)
    return {"parallel_read_safe": True}
