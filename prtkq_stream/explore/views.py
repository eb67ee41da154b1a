"""What the page draws, as JSON: cards for answers, one element in full, and a scene's objects."""

import shlex
from dataclasses import replace
from itertools import islice

from prtkq_stream.explore.live import LiveIndex
from prtkq_stream.explore.messages import Fields
from prtkq_stream.export.matching import Matcher
from prtkq_stream.export.places import Box, page_of
from prtkq_stream.export.scene import Focus, Scene, focus_on, objects_in
from prtkq_stream.query import Query
from prtkq_stream.result import Answer, Explanation, Result
from prtkq_stream.search.deadline import Deadline
from prtkq_stream.search.describe.places import Element

MAX_OBJECTS = 5_000
_MAX_LINES = 300
_MAX_LETTERS = 2_000


def gallery(live: LiveIndex, query: Query, result: Result, deadline: Deadline) -> Fields:
    matcher, cards = Matcher(query), []
    for answer in result.answers:
        deadline.check()
        cards.append(_card(live, matcher, answer))
    # The page chooses how many cards to show, which is no part of the question.
    asked = replace(query, limit=Query(query.keywords).limit)
    return result.to_dict() | {
        "answers": cards,
        "keywords": _keywords(matcher),
        "command": shlex.join(["prtkq", "query", "--index", str(live.path), *asked.to_arguments()]),
        "version": live.version,
    }


def element(live: LiveIndex, query: Query, explanation: Explanation) -> Fields:
    matcher, scene = Matcher(query), live.scene(explanation.document, page_of(explanation))
    inside = live.index.elements(scene.document, explanation.dewey)
    own = next(inside, None)
    attributes = own.attributes if own else {}
    focus = focus_on(scene, explanation.dewey, attributes, explanation.keywords, matcher)
    lines = [own, *islice(inside, _MAX_LINES)] if own and not focus else []
    return explanation.to_dict() | {
        "keywords": _keywords(matcher),
        "text": _cut(_text(own)) if own else "",
        "attributes": attributes,
        **_place(scene, focus),
        "lines": [_line(matcher, line) for line in lines[:_MAX_LINES]],
        "more_lines": len(lines) > _MAX_LINES,
    }


def objects(
    live: LiveIndex, query: Query, scene: Scene, window: Box | None, deadline: Deadline
) -> Fields:
    shapes = []
    for shape in islice(objects_in(live.index, scene, Matcher(query), window), MAX_OBJECTS + 1):
        deadline.check()
        shapes.append(shape._replace(label=_cut(shape.label))._asdict())
    return {"objects": shapes[:MAX_OBJECTS], "more": len(shapes) > MAX_OBJECTS}


def _card(live: LiveIndex, matcher: Matcher, answer: Answer) -> Fields:
    scene = live.scene(answer.document, page_of(answer))
    focus = focus_on(scene, answer.dewey, answer.attributes, answer.evidence or (), matcher)
    return answer.to_dict() | {"spans": list(matcher.spans(answer.snippet))} | _place(scene, focus)


def _line(matcher: Matcher, element: Element) -> Fields:
    pairs = " ".join(f'{name}="{value}"' for name, value in element.attributes.items())
    texts = {"tag": element.tag, "attributes": pairs, "text": _text(element)}
    spans = {name: list(matcher.spans(_cut(text))) for name, text in texts.items()}
    return {"dewey": element.dewey, "probability": element.probability, **spans}


def _text(element: Element) -> str:
    return f"{element.text} {' or '.join(text for text, _ in element.readings)}".strip()


def _place(scene: Scene, focus: Focus | None) -> Fields:
    picture = scene.picture and {
        "width": scene.picture.width,
        "height": scene.picture.height,
        "version": scene.picture.file.version,
    }
    return {
        "scene": {
            "document": scene.document,
            "page": scene.page,
            "metadata": dict(scene.metadata),
            "extent": scene.extent and list(scene.extent),
            "aspect": scene.aspect(focus.window.centre[1]) if focus else 1,
            "y_up": scene.crs is not None,
            "picture": picture,
            "note": scene.note,
        },
        "focus": focus
        and focus._asdict()
        | {"grounds": [shape._asdict() for shape in focus.grounds], "window": list(focus.window)},
    }


def _keywords(matcher: Matcher) -> list[Fields]:
    return [{"text": k.text, "unwanted": k.key in matcher.unwanted} for k in matcher.keywords]


def _cut(text: str) -> str:
    return text if len(text) <= _MAX_LETTERS else f"{text[:_MAX_LETTERS]}…"
