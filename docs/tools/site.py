"""MkDocs hooks. The pages link to each other and to files as the repository lies, and these make a site of that."""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
_LINK = re.compile(r"\]\((?!https?:|#)([^)#]+)")


def _target(link: str, page: str) -> str:
    """From the repository's root."""
    return posixpath.normpath(posixpath.join("" if page == "index.md" else "docs", link))


def _address(target: str) -> str:
    if target == "README.md":
        return "index.md"
    if target.startswith("docs/"):
        return target.removeprefix("docs/")
    return f"files/{target}.txt"  # which a browser shows


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the README as the home page, and as plain text each file that a page links to."""
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    pages = files.documentation_pages()
    for target in {
        _target(link, page.src_uri) for page in pages for link in _LINK.findall(page.content_string)
    }:
        if _address(target).startswith("files/") and (path := ROOT / target).exists():
            folder = sorted(x.name for x in path.iterdir()) if path.is_dir() else None
            content = path.read_text(encoding="utf-8") if folder is None else "\n".join(folder)
            files.append(File.generated(config, _address(target), content=content))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point each link to its place in the site."""
    return _LINK.sub(lambda link: f"]({_address(_target(link[1], page.file.src_uri))}", markdown)
