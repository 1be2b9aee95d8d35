"""From the query of a stream request to the cursor that it starts with."""

from __future__ import annotations

from pydantic import Field

from thor_formats import Product, Scenario
from thor_formats.messages import Delivery, Encoding, ErrorMessage
from thor_formats.timeunits import MAX_SECONDS, to_ns
from thor_server.delivery.cursor import Cursor
from thor_server.errors import ConflictError, RefusedError
from thor_server.http.routing import Query
from thor_server.session import Session

_NAME = r"^[^\x00-\x1f\x7f]{1,64}$"


class StreamQuery(Query):
    products: str | None = Field(
        None, description="Names and `*` patterns, with commas. Default all; empty, none."
    )
    delivery: Delivery = "latest"
    encoding: Encoding | None = Field(None, description="Default `raw`; for server-sent events, `notify`.")
    delay: float = Field(
        0, ge=0, le=MAX_SECONDS, description="See the weather this many scenario seconds late."
    )
    participant: str | None = Field(
        None, pattern=_NAME, description="Take part in a lockstep session, by this name."
    )
    name: str | None = Field(None, pattern=_NAME, description="How operators see this client.")
    resume: str | None = Field(
        None,
        pattern=r"^[^,]+,[0-9]{1,18}(,[^,]+:[0-9]{1,10})*$",
        description="`RUN,EPOCH,PRODUCT:STEP,...`: the last steps that an earlier connection received.",
    )


def split_products(products: str | None) -> list[str] | None:
    return None if products is None else [name for name in products.split(",") if name.strip()]


def first_cursor(session: Session, query: StreamQuery) -> Cursor:
    scenario, view = session.scenario, session.view()
    products = scenario.select(split_products(query.products))
    every_step = query.delivery == "all" or query.participant is not None
    delay_ns = to_ns(query.delay)
    cursor = Cursor(scenario, every_step, delay_ns, view.reading.epoch, view.reading.position_ns)
    opening_ns = view.reading.position_ns
    received: dict[Product, int] = {}
    if query.resume:
        run, epoch_text, *steps = query.resume.split(",")
        epoch = int(epoch_text)
        if run == session.run and epoch > view.reading.epoch:
            raise ConflictError(f"resume: epoch {epoch} has not begun here. Try again.")
        if run == session.run and epoch >= view.clock.oldest_epoch:
            received = dict(_received(scenario, step) for step in steps)
            cursor.epoch = epoch
            times_ns = [product.due_ns(position) + delay_ns for product, position in received.items()]
            cursor.opening_ns = opening_ns = max([view.clock.start_of(epoch), *times_ns])
        else:
            detail = "The stream cannot be resumed: the session has restarted. It goes on from the present."
            cursor.notices += (ErrorMessage(detail=detail),)
    cursor.subscribe(products, opening_ns)
    cursor.resume_after(received)
    return cursor


def _received(scenario: Scenario, text: str) -> tuple[Product, int]:
    name, _, step = text.rpartition(":")
    product = scenario[name]
    if product.info.type == "grid":
        raise RefusedError(f"resume: {product.name} is a grid, which has no steps.")
    return product, product.record(int(step)).position
