"""The report's figures, one at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from campuszero.errors import NoResultError
from campuszero.runner.results.folder import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from campuszero.runner.report.page import Page


class Figures:
    """The figures of the report, as `plan.plot` and `simulation.plot` offer them.

    Each method draws a new `matplotlib.figure.Figure`, without pyplot. One that the run has nothing to show
    for raises `NoResultError`. Iterating gives the names of those that it has.

    Examples
    --------
    >>> import campuszero as cz
    >>> plan = cz.plan(cz.load("resolution=24h tree.stages=1 site.budget=100e6"))
    >>> plan.plot.timeline().savefig("timeline.pdf")
    >>> "capacity" in plan.plot, "emissions" in plan.plot
    (True, False)
    """

    def __init__(self, results: Results) -> None:
        self._results = results

    def _page(self) -> Page:
        from campuszero.runner.report.run_page import run_page  # not before it is needed: it loads matplotlib

        return run_page(self._results.summary, self._results.details)

    def __iter__(self) -> Iterator[str]:
        return iter(self._page().drawings)

    def __repr__(self) -> str:
        return f"<Figures: {', '.join(self) or 'none'}>"

    def _draw(self, name: str) -> Figure:
        if name not in (page := self._page()).drawings:
            raise NoResultError(
                f"This run has no figure {name}. Its figures are: {', '.join(page.drawings) or 'none'}."
            )
        return page.draw(name)

    def emissions(self) -> Figure:
        """Tonnes of CO2 by year, against their limit and against today. It needs emission factors."""
        return self._draw("emissions")

    def timeline(self) -> Figure:
        """For the likeliest scenario: when each order is placed, serves and retires, and plant closes."""
        return self._draw("timeline")

    def capacity(self) -> Figure:
        """Nameplate capacity in service, by technology and year."""
        return self._draw("capacity")

    def scenario_tree(self) -> Figure:
        """Each node's orders by year."""
        return self._draw("scenario_tree")

    def spending(self) -> Figure:
        """Installations against the budget."""
        return self._draw("spending")

    def scenario_costs(self) -> Figure:
        """The chance of each total cost. It needs more than one scenario."""
        return self._draw("scenario_costs")

    def cash_flow(self) -> Figure:
        """What is paid in each year, and the discounted savings so far against today."""
        return self._draw("cash_flow")

    def debt_service(self) -> Figure:
        """What each year pays on debt, against its limit. It needs `site.financing`, or earlier debt."""
        return self._draw("debt_service")

    def bills(self) -> Figure:
        """Each year's bills, by carrier and part, beside today's."""
        return self._draw("bills")

    def flows_first_year(self) -> Figure:
        """The first year's energy, from sources through carriers and conversions to uses."""
        return self._draw("flows_first_year")

    def flows_last_year(self) -> Figure:
        """The same for the last year, to the same scale."""
        return self._draw("flows_last_year")

    def network(self) -> Figure:
        """The zones and links at each stage, with what is built and closed and the flows. It needs zones."""
        return self._draw("network")

    def purchases(self) -> Figure:
        """The share of demand that is bought, against its limit."""
        return self._draw("purchases")

    def hardest_week(self) -> Figure:
        """Supply and storage in the week that sizes the system."""
        return self._draw("hardest_week")

    def stores(self) -> Figure:
        """Each store's lowest, mean and highest content, by week of the last year."""
        return self._draw("stores")

    def survival(self) -> Figure:
        """The share of an outage's starts that are survived, by its length. It needs `analysis=outages`."""
        return self._draw("survival")

    def survival_map(self) -> Figure:
        """The starts that are survived to the end, by month and hour of the day."""
        return self._draw("survival_map")

    def convergence(self) -> Figure:
        """The bounds over time."""
        return self._draw("convergence")

    def simulation(self) -> Figure:
        """What a simulation found."""
        return self._draw("simulation")

    def clusters(self) -> Figure:
        """Each cluster's representative day. It needs a simulation, or `robustness.epsilon`."""
        return self._draw("clusters")
