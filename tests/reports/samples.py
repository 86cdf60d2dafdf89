"""Real results, and ways to read the reports of them."""

import csv
import io
import json
from functools import cache
from xml.etree import ElementTree

from service.jobs.work import solve
from service.reports.render import render
from solvers.analyses import ANALYSES
from solvers.models.catalogue import CATALOGUE
from solvers.schema import no_progress

SVG = "{http://www.w3.org/2000/svg}"
HOSTILE = ["=1+1", "$x^$ and $5", "<script>alert(1)</script>", "_first", "+a;=b", "禁漁\x01"]
# Of the Gordon-Schaefer example, from its closed forms.
HEADLINES = {
    "advice": "The ICES rule advises a catch of no more than",
    "attractors": "x settles at 56.69",
    "basins": "Every stock survives from 100%",
    "bifurcations": "where E is 71",
    "equilibria": "Of 2 equilibria, 1 is stable",
    "fits": "x ends 2020",
    "harvest-rules": "the best effort is E =",
    "persistence": "Every stock survives",
    "policies": "The best policy found catches",
    "projections": "2 of 2 strategies",
    "reference-points": "largest lasting catch is 14.29",
    "simulations": "At time 20, x stands at 56.69",
}


def example(analysis, entry="gordon-schaefer", **changes):
    return Sample(analysis, ANALYSES[analysis].example(CATALOGUE[entry]) | changes)


def custom(analysis, growth, fleets=None, parameters=None, **fields):
    model = {"name": "custom", "growth": growth, "fleets": fleets or {}, "parameters": parameters or {}}
    return Sample(analysis, {"model": model, **fields})


@cache
def _solved(analysis, request):
    return solve(analysis, request, no_progress)


def texts_of(svg):
    return ["".join(text.itertext()) for text in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


class Sample:
    """`result` may be changed before a report is asked for."""

    def __init__(self, analysis, request):
        self.analysis, self.request = analysis, json.dumps(request).encode()
        self.result = json.loads(_solved(analysis, self.request))

    def report(self, form):
        return render(self.analysis, form, self.request, json.dumps(self.result).encode())

    def summary(self):
        return json.loads(self.report("json").decode().replace("\u00a0", " "))

    def rows(self, **where):
        return [row for row in rows_of(self.report("csv")) if where.items() <= row.items()]


def hostile_projection():
    strategies = {name: {"kind": "constant-effort", "effort": {"E": 10}} for name in HOSTILE}
    return example("projections", strategies=strategies, horizon=3, replicates=8)


def hostile_fit():
    (table,) = CATALOGUE["gordon-schaefer"].requests["fits"]["tables"]
    columns = table | dict.fromkeys(HOSTILE[:4], table["index"])
    return example("fits", tables=[columns], indices={name: {"stock": "x"} for name in HOSTILE[:4]})
