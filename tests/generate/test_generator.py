import gzip
import io
import random
import re
from collections import Counter
from decimal import Decimal

import pytest
from lxml import etree

from prtkq_stream.errors import DocumentError
from prtkq_stream.generate import generate
from prtkq_stream.limits import MAX_DEPTH


def shop(items=300, people=100):
    item = '<item id="i{0}"><name>lamp {0}</name><note>old <b>brass</b> rim</note><n>1</n></item>'
    person = "<person><name>Zoë &amp; co</name><city>Oslo</city></person>"
    stock = "".join(item.format(number) for number in range(items))
    return (
        f"<shop><title>Lamps</title><halls><north>{stock}</north></halls>"
        f"<people>{person * people}</people></shop>"
    ).encode()


def generated(source, **options):
    out = io.BytesIO()
    generate(source, out, **options)
    return out.getvalue()


def parse(xml):
    return etree.fromstring(xml, etree.XMLParser(huge_tree=True))


def made_certain(xml):
    root = parse(xml)
    etree.strip_tags(root, "{*}ind", "{*}mux")
    etree.strip_attributes(root, "prob")
    return root


def canonical(root):
    return etree.tostring(root, method="c14n")


def random_tree(rng, depth):
    texts = ["", "", " ", "a &lt; b", "Ünï 中文", "x&#13;y ]]&gt;", "long " * 60]
    name = rng.choice(["a", "b", "c", "p:d"])
    attributes = rng.choice(
        ["", ' k="&quot;v&#10;"', ' p:k="1" xml:lang="en"', ' xmlns="urn:q"', ' xmlns:p="urn:r"']
    )
    children = "".join(
        random_tree(rng, depth - 1) + rng.choice(texts) for _ in range(rng.randint(0, depth))
    )
    return f"<{name}{attributes}>{rng.choice(texts)}{children}</{name}>"


@pytest.mark.parametrize("seed", range(6))
def test_only_wrappers_and_probabilities_are_added(seed):
    rng = random.Random(seed)
    # The later seeds make documents that span several of the reader's chunks.
    trees = "".join(random_tree(rng, 6) for _ in range(1 + seed**3))
    source = f'<r xmlns:p="urn:p">before<all>{trees}</all>after</r>'.encode()
    assert canonical(made_certain(generated(source, seed=seed))) == canonical(parse(source))


def test_wrappers_are_small_and_sound():
    root = parse(generated(shop(), size=300_000))
    wrappers = list(root.iter("ind", "mux"))
    assert {len(wrapper) for wrapper in wrappers} == {1, 2, 3}
    for wrapper in wrappers:
        assert not "".join(wrapper.xpath("text()")).strip()
        chances = [Decimal(child.get("prob", "1")) for child in wrapper]
        assert all(0 < chance <= 1 for chance in chances)
        assert wrapper.tag == "ind" or sum(chances) <= 1
    assert not root.xpath("//*[@prob][not(parent::ind or parent::mux)]")


def test_the_odds_are_three_three_four():
    root = parse(generated(b"<r>" + b"<a><b/></a>" * 10_000 + b"</r>"))
    parents = Counter(only_child.getparent().tag for only_child in root.iter("b"))
    assert parents == pytest.approx({"ind": 3000, "mux": 3000, "a": 4000}, rel=0.05)


def test_the_counts_describe_the_output():
    out, reported = io.BytesIO(), []
    made = generate(shop(), out, size=600_000, on_bytes=reported.append)
    tags = Counter(element.tag for element in parse(out.getvalue()).iter())
    assert (made.ind, made.mux) == (tags.pop("ind"), tags.pop("mux"))
    assert made.ordinary == tags.total()
    assert made.size_bytes == sum(reported) == len(out.getvalue())


def test_the_seed_decides_the_bytes():
    assert generated(shop(), seed=7) == generated(shop(), seed=7) != generated(shop(), seed=8)


@pytest.mark.parametrize("size", [10_000, 1_000_000])
def test_records_are_scaled_in_proportion_inside_certain_containers(size):
    xml = generated(shop(), size=size)
    assert size <= len(xml) < size + 400
    root = parse(xml)
    for container in ("halls", "halls/north", "people"):
        assert [element.attrib for element in root.findall(container)] == [{}]
    assert len(root.findall(".//title")) == 1
    items, people = root.findall("halls/north//item"), root.findall("people//person")
    assert len(items) / len(people) == pytest.approx(3, rel=0.2)


def test_each_repeat_is_drawn_afresh():
    repeats = parse(generated(shop(items=2, people=2), size=20_000)).findall(".//item[@id='i0']")
    assert len({etree.tostring(item) for item in repeats}) > len(repeats) * 0.8 > 20


def test_the_roots_children_are_repeated_where_no_name_repeats():
    root = made_certain(generated(b"<r><a>x</a><b>y</b></r>", size=1000))
    assert [child.tag for child in root][:4] == ["a", "b", "a", "b"]


def test_the_vocabulary_grows_only_when_asked():
    def vocabulary(size, growing):
        root = made_certain(generated(shop(), size=size, growing_vocabulary=growing))
        assert {name for element in root.iter() for name in element.attrib} == {"id"}
        return set(re.findall(r"\w+", " ".join(root.xpath("//text() | //@*"))))

    fixed = vocabulary(200_000, growing=False)
    assert vocabulary(800_000, growing=False) == fixed
    few, many = (vocabulary(size, growing=True) - fixed for size in (200_000, 800_000))
    assert len(many) > 4 * len(few) > 400


def test_wrappers_never_pass_the_depth_limit():
    depth = MAX_DEPTH - 5
    root = parse(generated(b"<a>" * depth + b"</a>" * depth))
    assert len(list(root.iter())) == MAX_DEPTH


def test_text_longer_than_the_buffer_is_whole():
    text = "word " * 200_000
    assert parse(generated(f"<r><a>{text}</a></r>".encode())).findtext(".//a") == text


def test_paths_and_open_files_are_sources(tmp_path):
    path = tmp_path / "shop.xml.gz"
    path.write_bytes(gzip.compress(shop()))
    with path.open("rb") as file:
        assert generated(path) == generated(str(path)) == generated(file) == generated(shop())
        assert not file.closed


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (b"<r>\n<MUX><a/></MUX></r>", ":2: <MUX> is already probabilistic"),
        (b'<r>\n\n<a prob="0.5"/></r>', ":3: <a> already has a probability"),
        (b"<r>\n<a></r>", ":2: "),
        (b"<r>text</r>", "no children to repeat"),
        (b"<a>" * 1001 + b"</a>" * 1001, "1,000"),
    ],
    ids=["mux", "prob", "malformed", "childless", "deep"],
)
def test_an_unfit_source_is_refused_before_anything_is_written(source, message):
    out = io.BytesIO()
    with pytest.raises(DocumentError, match=message):
        generate(source, out, size=1000)
    assert not out.getvalue()


@pytest.mark.parametrize(
    "name", ["xmark/XMarkAuction.xml", "mondial/mondial.xml", "dblp/soc/dblp-soc-papers.xml"]
)
def test_real_sources_get_about_the_papers_share_of_wrappers(real_data, name):
    made = generate(real_data / name, io.BytesIO())
    # The paper's table has 0.16 to 0.45 of each for every ordinary element.
    assert 0.16 < made.ind / made.ordinary < 0.45
    assert 0.16 < made.mux / made.ordinary < 0.45
