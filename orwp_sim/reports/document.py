"""What a report is made of. All its words are plain text, with no markup, so each form can escape every one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Heading:
    """It starts a section."""

    text: str


@dataclass(frozen=True)
class Reference:
    """A work that is cited."""

    number: int
    key: str
    text: str
    bibtex: str


@dataclass(frozen=True)
class Paragraph:
    """It must not start with a user's words, which Markdown might take for a list."""

    text: str | Sequence[str | Reference]
    """Its parts may include citations."""

    @property
    def parts(self) -> Sequence[str | Reference]:
        """They are written with a space between them."""
        return [self.text] if isinstance(self.text, str) else self.text

    @property
    def plain(self) -> str:
        """With each citation as its number."""
        return " ".join(part if isinstance(part, str) else f"[{part.number}]" for part in self.parts)


@dataclass(frozen=True)
class Code:
    """Lines that a reader may copy."""

    text: str


@dataclass(frozen=True)
class References:
    """The list at the end."""

    works: Sequence[Reference]

    @property
    def bibtex(self) -> str:
        """As a whole file."""
        return "\n\n".join(work.bibtex for work in self.works) + "\n"


@dataclass(frozen=True)
class Items:
    """A list of such paragraphs."""

    texts: Sequence[str]


@dataclass(frozen=True)
class TextTable:
    """Rows of cells under their titles."""

    titles: Sequence[str]
    rows: Sequence[Sequence[str]]
    widths: Sequence[float]
    """Of the columns, in any unit. Only LaTeX needs them."""
    caption: str
    label: str
    """A name to refer to it by, with only ASCII letters and hyphens."""


@dataclass(frozen=True)
class Illustration:
    """A figure, which is a file of its own."""

    file: str
    """Its name, with only ASCII letters, digits, hyphens and one dot."""
    caption: str
    label: str
    width_cm: float | None = None
    """If it was laid out for a width."""


Block = Heading | Paragraph | Items | Code | References | TextTable | Illustration


@dataclass(frozen=True)
class Document:
    """A whole report."""

    title: str
    blocks: Sequence[Block]

    def labelled(self, numbered: bool = True) -> Iterator[Block]:
        """The blocks, with a number after each label that was used before. Captions are `numbered` too."""
        earlier = defaultdict(list)
        for block in self.blocks:
            if isinstance(block, TextTable | Illustration):
                kind = "Table" if isinstance(block, TextTable) else "Figure"
                earlier[kind].append(block.label)
                uses = earlier[kind].count(block.label)
                caption = f"{kind} {len(earlier[kind])}: {block.caption}" if numbered else block.caption
                block = replace(block, caption=caption, label=block.label if uses == 1 else f"{block.label}-{uses}")
            yield block
