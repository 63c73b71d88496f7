"""The elements and attributes that sanitized HTML may hold."""


def names(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


HEADINGS = names("h1 h2 h3 h4 h5 h6")
BLOCKS = HEADINGS | names(
    "address article aside blockquote center dd details dir div dl dt fieldset figcaption figure footer"
    " header hr li main menu nav ol p pre section summary table ul"
)
TABLE_PARTS = names("caption col colgroup tbody td tfoot th thead tr")
FORMATTING = names("a b big code em font i nobr s small strike strong tt u")
VOID = names("area br col hr img input source wbr")
_INLINE = names(
    "abbr acronym audio bdi bdo button cite del dfn ins kbd label legend map mark picture q rp rt ruby samp"
    " span sub sup time var video"
)
# Word's markup, and the VML in which Outlook draws buttons and backgrounds. Inert in a browser.
_OFFICE = names(
    "xml o:p o:officedocumentsettings o:allowpng o:pixelsperinch w:anchorlock v:background v:fill v:group"
    " v:image v:imagedata v:line v:oval v:rect v:roundrect v:shape v:stroke v:textbox"
)
ELEMENTS = BLOCKS | TABLE_PARTS | FORMATTING | VOID | _INLINE | _OFFICE | {"style", "title"}
# Any other element loses its tags and keeps its content.
DROPPED_WHOLE = names("iframe noembed noframes script svg template")

ATTRIBUTES = names(
    "abbr align alink alt bgcolor border bordercolor bottommargin cellpadding cellspacing checked class clear"
    " color colspan controls coords datetime dir disabled face for frame headers height hidden href hreflang"
    " hspace id lang leftmargin link marginheight marginwidth media name noshade nowrap open placeholder"
    " poster readonly rel reversed rightmargin role rowspan rules scope shape size sizes span src srcset"
    " start style summary target text title topmargin translate type usemap valign value vlink vspace width"
    " xmlns xmlns:o xmlns:v xmlns:w"
    " arcsize aspect fill fillcolor inset opacity origin position stroke strokecolor strokeweight"
)
