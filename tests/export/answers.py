from html import escape

from prtkq_stream.result import Answer, Result, Stats


def result_with(*attributes, document="north"):
    answers = [
        Answer(document, "1.1", "/image[1]/region[1]", "region", 0.9, 0.9, 0.9, False, own, "ship")
        for own in attributes
    ]
    return Result(len(answers), answers, Stats())


_START = 'xmlns:m="urn:prtkq:meta" m:tag-words="no"'


def image_xml(*objects, **meta):
    """Each object is a class, a probability and a box."""
    root = "".join(f' m:{key.replace("_", "-")}="{escape(value)}"' for key, value in meta.items())
    inside = "".join(
        f'<object prob="{chance}" m:bbox="{box}">{escape(name)}</object>'
        for name, chance, box in objects
    )
    return f"<image {_START}{root}>{inside}</image>".encode()


def scan_xml(*pages):
    """Each page is one line of text, on a sheet of 1000 by 1400."""
    inside = ""
    for text in pages:
        words = "".join(
            f'<word prob="0.9" m:bbox="{x} 100 {x + 100} 130">{escape(word)}</word>'
            for x, word in zip(range(50, 1000, 120), text.split(), strict=False)
        )
        inside += (
            f'<page m:bbox="0 0 1000 1400"><line m:bbox="50 100 950 130">{words}</line></page>'
        )
    return f"<ocr {_START}>{inside}</ocr>".encode()
