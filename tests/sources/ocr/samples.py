"""The same line in every format: "oil" at 0.8 and "ship" at 0.5."""

import json

from tests.sources.ocr.test_alto import alto
from tests.sources.ocr.test_hocr import XHTML, page, word

WORDS = [("oil", 0.8, (10, 10, 90, 40)), ("ship", 0.5, (110, 10, 190, 40))]
TSV_HEADER = "level page_num block_num par_num line_num word_num left top width height conf text"


def each(spell):
    return [spell(text, chance, *box) for text, chance, box in WORDS]


def points(x0, y0, x1, y1):
    return [{"x": x, "y": y} for x, y in ((x0, y0), (x1, y0), (x1, y1), (x0, y1))]


def equiv(text, conf=None, index=None):
    attributes = "".join(
        f' {k}="{v}"' for k, v in (("conf", conf), ("index", index)) if v is not None
    )
    return f"<TextEquiv{attributes}><Unicode>{text}</Unicode></TextEquiv>"


def page_xml(contents):
    namespace = "http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15"
    return f'<PcGts xmlns="{namespace}"><Page imageWidth="900">{contents}</Page></PcGts>'


def page_lines(*lines):
    inside = "".join(f"<TextLine>{line}</TextLine>" for line in lines)
    return page_xml(f"<TextRegion>{inside}</TextRegion>")


def characters(text, *confidences, attributes=""):
    stated = [f' charConfidence="{value}"' for value in confidences] + [""] * len(text)
    pairs = zip(text, stated, strict=False)
    return "".join(f"<charParams{value}{attributes}>{c}</charParams>" for c, value in pairs)


def abbyy(*lines):
    inside = "".join(f"<line><formatting>{line}</formatting></line>" for line in lines)
    return f"""<document xmlns="http://www.abbyy.com/FineReader_xml/FineReader10-schema-v1.xml">
    <page width="900"><block><text><par>{inside}</par></text></block></page></document>"""


def djvu(contents):
    return f"""<!DOCTYPE DjVuXML><DjVuXML><BODY><OBJECT width="900" height="400">
    <PARAM name="PAGE" value="p1.djvu"/><HIDDENTEXT><PAGECOLUMN><REGION><PARAGRAPH>{contents}
    </PARAGRAPH></REGION></PAGECOLUMN></HIDDENTEXT></OBJECT></BODY></DjVuXML>"""


def tsv(*rows):
    return "".join(row.replace(" ", "\t") + "\n" for row in (TSV_HEADER, *rows))


def vision(words):
    return {"fullTextAnnotation": {"pages": [{"blocks": [{"paragraphs": [{"words": words}]}]}]}}


def vision_word(text, chance, *box, ending="SPACE"):
    symbols = [{"text": letter} for letter in text]
    if ending:
        symbols[-1]["property"] = {"detectedBreak": {"type": ending}}
    outline = {"boundingBox": {"vertices": points(*box)}} if box else {}
    return {"symbols": symbols, **({"confidence": chance} if chance else {}), **outline}


def _textract(text, chance, x0, y0, x1, y1):
    box = {"Left": x0, "Top": y0, "Width": x1 - x0, "Height": y1 - y0}
    block = {"BlockType": "WORD", "Id": text, "Text": text, "Confidence": 100 * chance}
    return block | {"Geometry": {"BoundingBox": box}}


def _azure_by_offset(text, chance, *box):
    corners = [value for point in points(*box) for value in point.values()]
    span = {"offset": "oil ship".index(text), "length": len(text)}
    return {"content": text, "polygon": corners, "confidence": chance, "span": span}


_AZURE_LINE = {
    "words": each(lambda t, p, *b: {"text": t, "confidence": p, "boundingPolygon": points(*b)})
}
_AZURE_PAGE = {"words": each(_azure_by_offset), "lines": [{"spans": [{"offset": 0, "length": 8}]}]}
_DOCTR_LINE = {
    "words": each(lambda t, p, *b: {"value": t, "confidence": p, "geometry": [b[:2], b[2:]]})
}
_TEXTRACT_LINE = {"BlockType": "LINE", "Relationships": [{"Type": "CHILD", "Ids": ["oil", "ship"]}]}
_SPOKEN = each(lambda t, p, *_: {"word": f" {t}", "start": 0, "end": 1, "probability": p})
_DOCTR_PAGE = {"page_idx": 0, "dimensions": [9, 9], "blocks": [{"lines": [_DOCTR_LINE]}]}
_COLUMNS = list(zip(*WORDS, strict=True))
_JSON = [
    ("textract", {"Blocks": [{"BlockType": "PAGE"}, _TEXTRACT_LINE, *each(_textract)]}),
    ("google-vision", {"responses": [vision(each(vision_word))]}),
    ("azure", {"analyzeResult": {"readResults": [{"page": 1, "lines": [_AZURE_LINE]}]}}),
    ("azure", {"metadata": {"width": 9}, "readResult": {"blocks": [{"lines": [_AZURE_LINE]}]}}),
    ("azure", {"apiVersion": "2024", "modelId": "read", "content": "", "pages": [_AZURE_PAGE]}),
    ("doctr", {"pages": [_DOCTR_PAGE]}),
    ("paddleocr", dict(zip(("rec_texts", "rec_scores", "rec_boxes"), _COLUMNS, strict=True))),
    ("whisper", {"text": " oil ship", "segments": [{"start": 0, "end": 1, "words": _SPOKEN}]}),
]  # fmt: skip
_ALTO = '<String CONTENT="{}" WC="{}" HPOS="{}" VPOS="{}" WIDTH="80" HEIGHT="30"/>'
_SIDES = ' l="{}" t="{}" r="{}" b="{}"'
SAMPLES = [
    ("alto", alto("".join(each(_ALTO.format)))),
    ("hocr", XHTML.format(page("".join(each(
        lambda t, p, *b: word(t, "bbox {} {} {} {}; x_wconf {:g}".format(*b, 100 * p))
    ))))),
    ("page", page_lines("".join(each(
        lambda t, p, *b: '<Word><Coords points="{},{} {},{}"/>{}</Word>'.format(*b, equiv(t, p))
    )))),
    ("abbyy", abbyy(characters(" ").join(each(
        lambda t, p, *b: characters(t, round(100 * p), attributes=_SIDES.format(*b))
    )))),
    ("djvu", djvu("<LINE>{}{}</LINE>".format(*each(
        lambda t, p, x0, y0, x1, y1:
        f'<WORD coords="{x0},{y1},{x1},{y0},38" x-confidence="{100 * p:g}">{t} </WORD>'
    )))),
    ("tesseract", tsv(
        "1 1 0 0 0 0 0 0 900 400 -1 ",
        *each(lambda t, p, x, y, *_: f"5 1 1 1 1 1 {x} {y} 80 30 {100 * p:f} {t}"),
    )),
    *((format, json.dumps(value, indent=1)) for format, value in _JSON),
]  # fmt: skip
