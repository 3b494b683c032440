"""Branch-cut-and-price: the order in which a node is priced, cut, reduced, handed to SCIP or split."""

import heapq
import itertools
import math
import os
import queue
from dataclasses import replace

import numpy as np

from adrrpt_mip.formulations.routes.allowance import WORK_PER_SECOND, TooMuchWorkError
from adrrpt_mip.formulations.routes.boxstep import first_columns
from adrrpt_mip.formulations.routes.branching import Brancher
from adrrpt_mip.formulations.routes.columns import Columns
from adrrpt_mip.formulations.routes.cuts import Cutter, merge_subset_rows
from adrrpt_mip.formulations.routes.listed import solve_listed
from adrrpt_mip.formulations.routes.master import Master, Snapshot
from adrrpt_mip.formulations.routes.neighbourhoods import allowed, forbid_cycles
from adrrpt_mip.formulations.routes.node import Generator, Node, Proof
from adrrpt_mip.formulations.routes.plans import dive, solve_restricted
from adrrpt_mip.formulations.routes.reduction import list_routes, listed_master, reduce_node, without_arcs
from adrrpt_mip.formulations.settings import ModelSettings
from adrrpt_mip.ledger import Ledger
from instances.network.network import Network

FEW_ROUTES = 400
_SHORT_ROUTE = 3.5
_SLOW_ROUNDS = 3
_SLOW_GAIN = 0.03  # of the gap
_HEAVY_PRICING = 3 * WORK_PER_SECOND


class Tree:
    """Best-first search. The ledger's bound is at every moment the least proved bound of the open nodes."""

    def __init__(
        self, network: Network, settings: ModelSettings, ledger: Ledger, gifts: "queue.SimpleQueue[Columns]"
    ) -> None:
        self._network, self._settings, self._ledger, self._gifts = network, settings, ledger, gifts
        self._generator = Generator(network, ledger)
        self._cutter = Cutter(network, settings.cuts)
        self._brancher = Brancher(network.n_customers)
        self._open: list[tuple[float, int, Node]] = []
        self._numbers = itertools.count()
        self._unresolved = math.inf  # the least bound of nodes that could be neither settled nor split
        self._next_heuristics = 0
        self._node_limit = 1 if settings.root_only else settings.node_limit or math.inf
        ledger.statistics["cuts"], ledger.statistics["pricing"] = self._cutter.statistics, self._generator.statistics

    def search(self, root: Node) -> None:
        """Search until the gap is closed or the node limit is reached. Raises OutOfBudgetError."""
        ledger, generator = self._ledger, self._generator
        self._push(root)
        while self._open and not ledger.closed and (ledger.nodes < self._node_limit or self._open[0][2].resumed):
            node = heapq.heappop(self._open)[2]
            generator.others_bound = self._least_open()
            if not generator.is_settled(node):
                ledger.nodes += not node.resumed
                with ledger.phase("search" if node.depth else "root"):
                    self._process(node)
            if not ledger.closed:  # within the target gap, the node was left and not settled
                ledger.raise_bound(self._least_open(), "routes")
            if ledger.nodes == 1 and ledger.bound is not None:
                ledger.root_bounds["root"] = ledger.bound

    def _least_open(self) -> float:
        return min(self._open[0][0] if self._open else math.inf, self._unresolved)

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._numbers), node))

    def _process(self, node: Node) -> None:
        generator = self._generator
        master = Master(self._network.n_customers, node.snapshot, generator.allowance)
        proof = generator.converge(node, master) if node.depth or node.resumed else self._first_relaxation(node, master)
        proof = proof and self._tighten(node, master, proof)
        if not (node.depth or node.resumed):
            self._record_root(node, master)
        if proof is None:
            return
        if isinstance(node.space, Columns) and self._suits_scip(node.space, finished=True):
            self._hand_to_scip(node, node.space, master)
            return
        self._look_for_plans(node, master, proof)
        if generator.is_settled(node):
            return
        snapshot = self._without_slack_cuts(master)
        master.load(snapshot)
        generator.solve_lp(master)
        pair = self._brancher.split(master, generator.cutoff_of(node), tries=max(8, 24 >> node.depth))
        if pair is None:
            self._unresolved = min(self._unresolved, node.bound)
            return
        basis = snapshot.basis and (snapshot.basis[0], [*snapshot.basis[1], 1])
        for row in pair:
            start = Snapshot(snapshot.columns, (*snapshot.rows, row), basis)
            self._push(replace(node, snapshot=start, space=without_arcs(node.space, row), depth=node.depth + 1, resumed=False))

    def _first_relaxation(self, root: Node, master: Master) -> Proof | None:
        """Solve the root's LP over links, which gives a bound early, and then at the timetable's costs."""
        generator, pricer = self._generator, self._generator.pricer
        assert not isinstance(root.space, Columns)
        first = [pricer.costed(master.columns), first_columns(generator, root.space, master.rows)]
        master.load(Snapshot(Columns.join(first), master.rows))
        proof = generator.converge(root, master)
        self._log("links", root, master, proof)
        pricer.true_costs = True
        if proof is not None and not self._network.links_are_exact:
            snapshot = master.snapshot()
            columns = pricer.costed(snapshot.columns)
            master.load(
                Snapshot(columns, snapshot.rows, snapshot.basis if len(columns) == len(master.columns) else None)
            )
            proof = generator.converge(root, master)
        if root.bound < math.inf and (proof is not None or root.bound > generator.cutoff - 1):
            self._ledger.root_bounds["lp"] = min(root.bound, generator.cutoff)
        return proof

    def _tighten(self, node: Node, master: Master, proof: Proof) -> Proof | None:
        """Add cuts and drop routes for as long as that pays. Return None if nothing is left to do in the node."""
        generator, slow = self._generator, 0
        while True:
            self._log("round", node, master, proof)
            while not self._gifts.empty():
                generator.pricer.keep_in_reserve(self._gifts.get())
            if generator.cutoff == math.inf:
                self._look_for_plans(node, master, proof)
            if generator.is_settled(node):
                return None
            before, finished = master.value, slow >= _SLOW_ROUNDS - (node.depth > 0)
            promising = reduce_node(generator, node, master, proof) or finished or (slow == 1 and not node.depth)
            fallback = master.snapshot()
            if isinstance(node.space, Columns):
                if finished or self._suits_scip(node.space, finished=False):
                    return proof
            elif promising and self._list(node, master, proof, may_split=slow > 0 and not node.depth):
                return None
            elif finished:
                return proof
            if not self._cut(node, master, fives=slow > 0, subsets=proof.work < _HEAVY_PRICING):
                slow = _SLOW_ROUNDS
                continue
            try:
                with generator.allowance.at_most(30 * (_HEAVY_PRICING + proof.work)):
                    tighter = generator.converge(node, master)
            except TooMuchWorkError:
                master.load(fallback)
                generator.solve_lp(master)
                slow = _SLOW_ROUNDS
                continue
            if tighter is None:
                return None
            proof = tighter
            slow += master.value - before <= _SLOW_GAIN * min(generator.cutoff_of(node) - before, 0.02 * before)

    def _list(self, node: Node, master: Master, proof: Proof, *, may_split: bool) -> bool:
        """Try to replace the node by one over listed routes. Return whether that was done.

        If the list holds only the plans below some cost, the node lives on for the others, with that cost as its bound.
        """
        generator, cutoff = self._generator, self._generator.cutoff_of(node)
        step = max(1.0, min(0.3 * (cutoff - node.bound), 0.0008 * node.bound))
        listing = list_routes(generator, node, master, proof, node.bound + step if may_split else cutoff)
        self._log(f"list {listing and (len(listing.routes), listing.below)}", node, master, proof)
        if listing is None:
            return False
        if listing.below < cutoff:
            self._push(replace(node, snapshot=master.snapshot(), bound=listing.below, most_listed=3 * node.most_listed, resumed=True))
        start = listed_master(listing.routes, master, proof)
        self._push(replace(node, snapshot=start, space=listing.routes, below=listing.below, resumed=True))
        return True

    def _cut(self, node: Node, master: Master, *, fives: bool, subsets: bool) -> bool:
        """Cut off the LP's solution, by larger neighbourhoods and by rows. Return whether anything did."""
        (columns, values), ng, listed = master.support(), self._generator.pricer.ng, isinstance(node.space, Columns)
        grown = forbid_cycles(ng, columns)
        rows = self._cutter.capacity_cuts(columns, values)
        if subsets and len(rows) < 10 and (not grown or values[~columns.elementary].sum() < 0.1 * values.sum()):
            rows += self._cutter.subset_cuts(columns, values, listed=listed, fives=fives or listed)
        stale = not allowed(ng, columns).all()
        if not (rows or stale):
            return False
        rows = merge_subset_rows(master.rows, rows)
        master.load(self._without_slack_cuts(master, allowed(ng, master.columns)))
        master.add_rows(rows)
        return True

    def _without_slack_cuts(self, master: Master, columns: np.ndarray | None = None) -> Snapshot:
        is_cut = np.array([row.is_cut for row in master.rows], np.bool_)
        return master.snapshot(columns, ~(is_cut & master.basic()[1]))

    def _look_for_plans(self, node: Node, master: Master, proof: Proof) -> None:
        """Dive and solve a restricted MIP, unless they have had their share of the work."""
        generator, allowance = self._generator, self._generator.allowance
        if allowance.used < self._next_heuristics:
            return
        before = allowance.used
        dive(generator, node, master)
        self._log("dive", node, master, proof)
        columns = node.space if isinstance(node.space, Columns) else master.columns
        best = np.argsort(proof.prices.reduced_costs(columns), kind="stable")[: 500 + 4 * master.n_customers]
        if not generator.is_settled(node):
            solve_restricted(generator, columns[best], master, self._settings)
            self._log("mip", node, master, proof)
        self._next_heuristics = 2 * allowance.used + 5 * (allowance.used - before)

    def _suits_scip(self, routes: Columns, *, finished: bool) -> bool:
        """Return whether SCIP would settle a list sooner than our cuts and branching: it does with few or short routes."""
        short = finished and len(routes.customers) <= _SHORT_ROUTE * len(routes)
        return len(routes) <= FEW_ROUTES + self._network.n_customers * (8 if short else 1)

    def _hand_to_scip(self, node: Node, routes: Columns, master: Master) -> None:
        generator, ledger = self._generator, self._ledger
        outcome = solve_listed(
            routes,
            self._without_slack_cuts(master).rows,
            master.n_customers,
            cutoff=generator.cutoff_of(node),
            node_limit=None if self._node_limit == math.inf else max(1, int(self._node_limit) - ledger.nodes + 1),
            settings=self._settings,
            budget=ledger.budget,
        )
        ledger.nodes += max(0, outcome.nodes - 1)
        if outcome.plan is not None:
            generator.offer(outcome.plan, "listed-mip")
        generator.raise_bound(node, outcome.bound)
        self._log("scip", node, master, None)
        if not generator.is_settled(node):
            self._unresolved = min(self._unresolved, node.bound)

    def _record_root(self, root: Node, master: Master) -> None:
        ledger, network = self._ledger, self._network
        if ledger.bound is not None:
            ledger.root_bounds["cuts"] = min(root.bound, self._generator.cutoff)
        if master.feasible:
            columns, values = master.support()
            ledger.statistics["root_solution"] = [
                {"fleet": fleet.id, "origin": ids[i], "destination": ids[j], "value": float(flow[i, j])}
                for number, fleet in enumerate(network.instance.fleet)
                for ids in [[*network.node_ids[: network.n_customers], fleet.depot]]
                for flow in [columns.flow(values * (columns.fleet == number), network.n_customers)]
                for i, j in np.argwhere(flow > 1e-6).tolist()
            ]

    def _log(self, what, node, master, proof):
        if os.environ.get("ROUTES_LOG"):
            g = self._generator
            size = (
                f"pool {len(node.space)}"
                if isinstance(node.space, Columns)
                else f"links {sum(len(x.tail) for x in node.space)}"
            )
            sr = sum(type(r).__name__ == "SubsetRow" for r in master.rows)
            print(
                f"{__import__('time').process_time():6.2f} w{g.allowance.used / WORK_PER_SECOND:6.2f} {what:6} d{node.depth} lp {master.value:.1f} lb {node.bound:.1f} ub {g.cutoff} {size} rows {len(master.rows)}/{sr} cols {len(master.columns)} pw {proof.work / WORK_PER_SECOND if proof else 0:.3f} lps {g.statistics['lp_solves']} ex {g.statistics['exact_pricings']}",
                flush=True,
            )
