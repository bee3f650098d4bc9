import re

from support.qgis_app import start_qgis
from support.scripts import script

FILES = script("manual").files()


def test_every_algorithm_has_a_page_that_names_its_parameters():
    for algorithm in start_qgis().algorithms():
        page = FILES[f"{algorithm.name()}.html"].decode()
        for parameter in algorithm.parameterDefinitions():
            assert f"<code>{parameter.name()}</code>" in page


def test_every_link_and_picture_is_in_the_manual_and_no_markdown_is_left():
    for name, contents in FILES.items():
        page = contents.decode() if name.endswith(".html") else ""
        for file, anchor in re.findall(r'(?:href="(?!http)|src=")([^"#]*)#?([^"]*)"', page):
            target = FILES[file or name]
            assert not anchor or f'id="{anchor}"'.encode() in target, (name, file, anchor)
        prose = re.sub(r"<pre>.*?</pre>|<code>.*?</code>", "", page, flags=re.S)
        assert not re.search(r"\]\(|```|\|---|^#", prose, re.M), name
