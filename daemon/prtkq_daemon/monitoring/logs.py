"""Logs on stderr: one JSON object a line, or text for a terminal."""

import logging
from dataclasses import dataclass

import structlog
from structlog.typing import EventDict, Processor

from prtkq_stream.cli.terminal import printable


@dataclass(frozen=True, slots=True)
class LogStyle:
    as_json: bool = True
    level: str = "info"


def configure_logging(style: LogStyle) -> None:
    """A record's `extra` becomes its fields."""
    rendering: list[Processor] = (
        [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
        if style.as_json
        else [_harmless_event, _console_renderer()]
    )
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[
                structlog.processors.TimeStamper(fmt="iso", utc=True),
                structlog.stdlib.add_log_level,
                structlog.stdlib.ExtraAdder(),
            ],
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *rendering],
        )
    )
    logging.basicConfig(level=style.level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    # aiokafka logs ten errors a second while a broker is away; the daemon reports that once.
    verbose = style.level == "debug"
    logging.getLogger("aiokafka").setLevel(logging.INFO if verbose else logging.CRITICAL)


def _console_renderer() -> Processor:
    # The default traceback shows local variables, and one might be a password.
    return structlog.dev.ConsoleRenderer(
        colors=False, repr_native_str=True, exception_formatter=structlog.dev.plain_traceback
    )


def _harmless_event(logger: object, method: str, fields: EventDict) -> EventDict:
    fields["event"] = printable(fields["event"])
    return fields
