"""The table of `persistence`."""

from service.reports.spreadsheet import Block, by_name, heading
from solvers.dynamics.persistence.result import PersistenceResult


def blocks(result: PersistenceResult) -> list[Block]:
    rows = [
        {"boundary": number, "label": state.label, "kind": state.kind, "absent_stock": stock}
        | {"invasion_rate": rate, "invades": stock in state.invaders}
        | by_name("state", state.state)
        for number, state in enumerate(result.boundary)
        for stock, rate in state.invasion_rates.items()
    ]
    return [heading("boundary", "label", "kind", "absent_stock", "invasion_rate", "invades"), *rows]
