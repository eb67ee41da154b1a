"""A small index with one document of each kind, and pictures for some."""

from PIL import Image

from prtkq_stream import Index
from tests.export.answers import image_xml, scan_xml

SEA, HULL = (20, 60, 120), (230, 40, 40)
HOSTILE = '<img src=x onerror="document.title=666"><script>document.title=666</script> wreck'
HOSTILE_ID = '=1+1"><b id="injected">&amp;'


def build_quay(folder):
    """Returns the index's folder and the pictures'."""
    documents = {
        "north": image_xml(
            ("ship", 0.9, "100 100 200 140"),
            ("storage-tank", 0.8, "220 100 260 140"),
            ("ship", 0.6, "500 300 600 340"),
            ("pier", 0.5, "100 150 300 160"),
            pixel_size="0.5",
            site="north",
            time="2026-03-01T10:00:00Z",
        ),
        "south": image_xml(
            ("ship", 0.7, "100 100 200 140"),
            ("storage-tank", 0.6, "100 240 140 280"),
            pixel_size="0.5",
            site="south",
            time="2026-04-01T10:00:00Z",
        ),
        "fractions": image_xml(("buoy", 0.9, "0.15625 0.25 0.3125 0.35")),
        HOSTILE_ID: image_xml((HOSTILE, 0.9, "1 2 30 40"), note=HOSTILE, picture="../secret.png"),
        "scan": scan_xml("first page", "the lighthouse keeper"),
        "book": b"""<library><book><title>Caf&#233;s &lt;i&gt;of&lt;/i&gt; Lisbon</title>
            <author prob="0.8">Anonymous</author></book></library>""",
        "marina": image_xml(*(("boat", 0.9, f"{12 * n} 5 {12 * n + 9} 9") for n in range(50))),
    }
    with Index.open(folder / "quay.idx", writable=True) as index:
        for id, xml in documents.items():
            index.add(xml, id=id)
    picture = Image.new("RGB", (640, 400), SEA)
    picture.paste(HULL, (100, 100, 200, 140))
    (folder / "pictures").mkdir()
    for name in ("pictures/north.jpg", "pictures/fractions.png", "secret.png"):
        picture.save(folder / name)
    return folder / "quay.idx", folder / "pictures"
