"""What a format says of itself."""

from collections.abc import Callable
from dataclasses import dataclass, field

from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.naming import Numbering
from prtkq_stream.sources.detections.reading import Reading


@dataclass(frozen=True, slots=True)
class Format:
    read: Callable[[Reading, Head], None]
    recognises: Callable[[Head], bool] = lambda head: False
    marks: Callable[[bytes], bool] = lambda markup: False
    """For XML, in place of `recognises`: tests its start in lower case, once the root is right."""
    by_position: bool = False
    """Its rows have no header, so they may fit other formats too."""
    per_image: bool = False
    """A file that names no image stands for the one of its own name, even if it is empty."""
    per_class: bool = False
    """Each image is spread over the files of a folder."""
    numbering: Numbering = field(default_factory=Numbering)

    @property
    def by_folder(self) -> bool:
        """The files of a folder are one input, with one numbering of classes."""
        return self.by_position or self.per_image or self.per_class
