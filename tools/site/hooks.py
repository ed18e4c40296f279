"""MkDocs hooks that make a site of pages which are written to be read as plain Markdown.

The README becomes the first page, a linked source file becomes a page, the reference is generated,
and equations become MathML. So the site needs no script or font from elsewhere.
"""

import html
import logging
import posixpath
import re
import shutil
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

import reference
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
_LINK = re.compile(r"\]\((?!https?:|#)([^)#]+)")
_EQUATION = re.compile(r'<(span|div) class="arithmatex">(.*?)</\1>', re.S)
_FETCHED = re.compile(r'<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)="((?:https?:)?//[^"]*)')
_LANGUAGES = {".py": "py", ".toml": "toml", ".json": "json"}
_log = logging.getLogger("mkdocs.hooks")
_sources = TemporaryDirectory()


@event_priority(100)
def on_config(config: MkDocsConfig) -> None:
    """Give mkdocstrings the packages under one folder, and list the generated pages."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    top = Path(_sources.name, "pitchlab")
    for folder in project["tool"]["setuptools"]["package-dir"].values():
        caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / folder, top / folder, ignore=caches, dirs_exist_ok=True)
    (top / "__init__.py").touch()
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [_sources.name]
    config.nav[-1]["Reference"] += list(reference.pages())


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the first page, the reference, and the files outside docs/ that a page links to."""
    generated = {"index.md": (ROOT / "README.md").read_text(encoding="utf-8")}
    written = {file.src_uri: file.content_string for file in files.documentation_pages()}
    for uri, text in (written | generated).items():
        for link in _LINK.findall(text):
            path = _in_repository(uri, link)
            if not path.startswith("docs/") and (ROOT / path).is_file():
                code = (ROOT / path).read_text(encoding="utf-8")
                fenced = f"````{_LANGUAGES.get(Path(path).suffix, 'text')}\n{code}````\n"
                heading = f"---\nsearch:\n  exclude: true\n---\n# `{path}`\n\n"
                generated[f"source/{path}.md"] = heading + fenced
    for uri, text in (generated | reference.pages()).items():
        files.append(File.generated(config, uri, content=text))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point a written page's links at the site's own pages."""
    uri = page.file.src_uri
    if "/" in uri:
        return markdown

    def in_site(link: re.Match[str]) -> str:
        path = _in_repository(uri, link[1])
        inside = path.startswith("docs/")
        return "](" + (path.removeprefix("docs/") if inside else f"source/{path}.md")

    linked = _LINK.sub(in_site, markdown)
    if uri == "reference.md":
        for path in reference.pages():
            module = f"`{Path(path).stem}`"
            linked = linked.replace(f"| {module} |", f"| [{module}]({path}) |")
    return linked


def on_page_content(content: str, **_: object) -> str:
    """Turn the equations into MathML, which browsers draw by themselves."""

    def drawn(equation: re.Match[str]) -> str:
        latex = html.unescape(equation[2]).strip()
        mathml = convert(latex, display="block" if equation[1] == "div" else "inline")
        if unknown := re.search(r"\\[a-zA-Z]+", mathml):
            _log.warning("The equation %r has an unknown command, %s.", latex, unknown[0])
        return f'<div class="equation">{mathml}</div>' if equation[1] == "div" else mathml

    return _EQUATION.sub(drawn, content)


def on_post_build(config: MkDocsConfig) -> None:
    """Fail the build if a public name is missing, or if a page would use the network."""
    built = [page.read_text(encoding="utf-8") for page in Path(config.site_dir).rglob("*.html")]
    ids = {name for text in built for name in re.findall(r'<h\d id="(pitchlab\.[^"]+)"', text)}
    for name in sorted(set(reference.anchors()) - ids):
        _log.warning("The reference has no entry for %s.", name)
    for address in sorted({address for text in built for address in _FETCHED.findall(text)}):
        _log.warning("The site would fetch %s.", address)


def _in_repository(uri: str, link: str) -> str:
    return posixpath.normpath(link if uri == "index.md" else f"docs/{link}")
