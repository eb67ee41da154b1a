"""The HTTP API. Its docstrings are what /openapi.json says."""

from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any, Literal

import orjson
from fastapi import APIRouter, Depends, Request, Response
from fastapi import Query as Parameter
from pydantic import FiniteFloat

from prtkq_stream.errors import NotFoundError, QueryError, ReplySizeError
from prtkq_stream.explore import views
from prtkq_stream.explore.live import LiveIndex
from prtkq_stream.explore.messages import Fields, Message, describe_message, read_message
from prtkq_stream.explore.welcome import welcome
from prtkq_stream.export.geojson import answers_to_geojson
from prtkq_stream.export.pixels import Area
from prtkq_stream.export.places import Box
from prtkq_stream.export.table import answers_to_csv
from prtkq_stream.query import Query, Target
from prtkq_stream.result import Explanation, Result
from prtkq_stream.search.deadline import Deadline

MAX_CARDS = 200
MAX_PICTURE_SIDE = 4096


@dataclass(frozen=True, slots=True)
class Call:
    """One request's index and limits."""

    live: LiveIndex
    deadline: Deadline
    max_bytes: int

    def search(self, query: Query) -> Result:
        self.live.catch_up()
        return self.live.index.search(query, self.deadline.check(), max_bytes=self.max_bytes)

    def explain(self, query: Query, target: Target) -> Explanation:
        self.live.catch_up()
        options: Fields = query.to_dict() | {"timeout": self.deadline.check()}
        return self.live.index.explain(**asdict(target), **options)

    def reply(self, content: Fields | str, media_type: str = "application/json") -> Response:
        body = content.encode() if isinstance(content, str) else orjson.dumps(content)
        if len(body) > self.max_bytes:
            raise ReplySizeError(self.max_bytes)
        return Response(body, media_type=media_type)


async def _call(request: Request) -> Call:
    """Runs on arrival, so that waiting for a thread counts against the deadline."""
    state = request.app.state
    return Call(state.live, Deadline(state.timeout), state.max_bytes)


ThisCall = Annotated[Call, Depends(_call)]
Body = Annotated[Message, Depends(read_message)]
Page = Annotated[int | None, Parameter(ge=1, le=10**9, description="In OCR, the page's position.")]
Pixel = Annotated[int, Parameter(ge=0)]
Length = Annotated[int, Parameter(ge=1)]

api = APIRouter(prefix="/api")
_TAKES_QUERY: dict[str, Any] = {"openapi_extra": describe_message()}


@api.post("/query", **_TAKES_QUERY)
def query(call: ThisCall, message: Body) -> Response:
    """Answer a query message, or explain an element, with the daemon's reply."""
    found = call.explain(message.query, message.explain) if message.explain else None
    reply = (found or call.search(message.query)).to_dict() | {"id": message.id}
    applied = message.query.extensions()
    return call.reply(reply | {"applied": applied} if applied else reply)


@api.post(
    "/export",
    response_class=Response,
    responses={200: {"content": {"text/csv": {}, "application/geo+json": {}}}},
    **_TAKES_QUERY,
)
def export(call: ThisCall, message: Body, format: Literal["csv", "geojson"]) -> Response:
    """The answers to a query message, as a file."""
    result = call.search(message.query)
    if format == "csv":
        response = call.reply(answers_to_csv(result), "text/csv")
    else:
        response = call.reply(answers_to_geojson(result), "application/geo+json")
    response.headers["content-disposition"] = f'attachment; filename="answers.{format}"'
    return response


@api.get("/words")
def words(
    call: ThisCall,
    prefix: Annotated[str, Parameter(max_length=200)] = "",
    limit: Annotated[int, Parameter(ge=1, le=1000)] = 10,
) -> Response:
    """The commonest words or classes that begin with a prefix, each as `word` and `count`."""
    call.live.catch_up()
    found = call.live.index.words(prefix, limit)
    return call.reply({"words": [{"word": word, "count": count} for word, count in found]})


@api.get("/status")
def status(call: ThisCall) -> Response:
    """The index's `name`, its number of `documents`, and a `version` that rises as it changes."""
    live = call.live
    live.catch_up()
    name = live.path.resolve().name.encode(errors="replace").decode()
    return call.reply({"name": name, "documents": len(live.index), "version": live.version})


@api.get("/welcome", name="welcome")
def opening(call: ThisCall) -> Response:
    """For the page: the commonest words, some metadata, and queries to try."""
    call.live.catch_up()
    remembered = call.live.remembered
    if "welcome" not in remembered:
        remembered["welcome"] = welcome(call.live, call.deadline)
    return call.reply(remembered["welcome"])


@api.post("/gallery", **_TAKES_QUERY)
def gallery(call: ThisCall, message: Body, offset: Annotated[int, Parameter(ge=0)] = 0) -> Response:
    """For the page: the answers from `offset` to the limit, with evidence and what to draw."""
    if not 0 < message.query.limit - offset <= MAX_CARDS:
        raise QueryError(f"limit must be 1 to {MAX_CARDS} more than offset")
    result = call.search(replace(message.query, evidence=True))
    result.answers = result.answers[offset:]
    return call.reply(views.gallery(call.live, message.query, result, call.deadline))


@api.post("/element", **_TAKES_QUERY)
def element(call: ThisCall, message: Body) -> Response:
    """For the page: the explanation that a message's `explain` asks for, and what to draw."""
    if not message.explain:
        raise QueryError("the message needs explain, to name the element")
    explanation = call.explain(message.query, message.explain)
    return call.reply(views.element(call.live, message.query, explanation))


@api.post("/objects", **_TAKES_QUERY)
def objects(
    call: ThisCall,
    message: Body,
    document: str,
    page: Page = None,
    window: Annotated[list[FiniteFloat] | None, Parameter(min_length=4, max_length=4)] = None,
) -> Response:
    """For the page: the outlines that touch a window (xmin, ymin, xmax, ymax), 5,000 at most."""
    scene, box = call.live.scene(document, page), Box(*window) if window else None
    return call.reply(views.objects(call.live, message.query, scene, box, call.deadline))


@api.get("/picture", response_class=Response, responses={200: {"content": {"image/jpeg": {}}}})
def picture(
    call: ThisCall,
    document: str,
    page: Page = None,
    left: Pixel = 0,
    top: Pixel = 0,
    width: Length = 2**31,
    height: Length = 2**31,
    side: Annotated[int, Parameter(ge=1, le=MAX_PICTURE_SIDE)] = 1024,
    version: Annotated[str, Parameter(description="Lets a browser keep the reply.")] = "",
) -> Response:
    """A document's picture, or a part of it in pixels, as a JPEG with no side over `side`."""
    scene, pictures = call.live.scene(document, page), call.live.pictures
    if not pictures or not scene.picture:
        raise NotFoundError(scene.note or f"there is no picture of {scene.title!r}; see --pictures")
    file, across, down = scene.picture
    if left >= across or top >= down:
        raise QueryError(f"the picture has only {across} × {down} pixels")
    area = Area(left, top, min(width, across - left), min(height, down - top))
    jpeg = pictures.crop(file, area, side, call.deadline.check())
    keeping = "private, max-age=86400" if version == file.version else "no-cache"
    return Response(jpeg, media_type="image/jpeg", headers={"cache-control": keeping})
