"""`pitchlab optimize`: solve a 2D graph file."""

import json
import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pitchlab.app.commands.options import Overwrite


class LossName(StrEnum):
    HUBER = "huber"
    CAUCHY = "cauchy"
    GEMAN_MCCLURE = "geman-mcclure"


class OutFormat(StrEnum):
    G2O = "g2o"
    GTSAM = "gtsam"


def register(cli: typer.Typer) -> None:
    cli.command("optimize")(optimize_file)


def optimize_file(
    graph: Annotated[Path, typer.Argument(help="A 2D graph of g2o, TORO, iSAM or GTSAM.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.g2o", help="Write the solved graph.")
    ] = None,
    out_format: Annotated[
        OutFormat, typer.Option(help="gtsam writes landmarks' sightings so that GTSAM loads them.")
    ] = OutFormat.G2O,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    loss: Annotated[
        LossName | None,
        typer.Option(
            metavar="NAME", help="For graphs with wrong edges: huber, cauchy or geman-mcclure."
        ),
    ] = None,
    loss_scale: Annotated[
        float, typer.Option(help="Standard deviations from which the loss gives way.")
    ] = 3.0,
    max_iterations: Annotated[
        int, typer.Option(min=1, max=100_000, help="Give up after this many.")
    ] = 200,
    dialect: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="toro|isam|gtsam", help="What the weights mean, if in doubt."
        ),
    ] = None,
    covariances: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write each vertex's covariance.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE.png", help="Draw the result.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Solve a 2D graph of poses and landmarks. It needs no first guess."""
    from pitchlab.core import InputError
    from pitchlab.core.files import require_new
    from pitchlab.estimation.graph import Loss, UnderconstrainedError, exports, formats
    from pitchlab.estimation.graph.fit_check import chi2_warning, degrees_of_freedom
    from pitchlab.estimation.graph.optimize import optimize, warm_up

    outputs = [require_new(path, overwrite).resolve() for path in (out, covariances, plot) if path]
    if len(set(outputs)) < len(outputs):
        raise InputError("--out, --covariances and --plot each need a file of their own.")
    robust = None if loss is None else Loss(loss.value, loss_scale)
    given = formats.read_graph(graph, dialect)
    warm_up()
    began = time.process_time()
    try:
        result = optimize(given, robust, max_iterations)
    except UnderconstrainedError as error:
        raise InputError(f"{graph}: {error}") from None
    seconds = time.process_time() - began
    if out:
        formats.write_g2o(out, result.graph, out_format is OutFormat.GTSAM)
    if covariances:
        exports.write_covariances(covariances, result.graph, robust)
    if plot:
        exports.write_picture(plot, result.graph)

    solution = result.solution
    summary = {
        "chi2": solution.chi2,
        "degrees_of_freedom": degrees_of_freedom(given),
        "seconds": seconds,
        "cost": solution.cost,
        "iterations": solution.iterations,
        "converged": solution.converged,
        "start": result.start,
        "poses": len(given.poses.ids),
        "landmarks": len(given.points.ids),
        "edges": len(given.motions) + len(given.sightings),
    }
    sentences = (
        "{poses} poses, {landmarks} landmarks, {edges} edges: chi2 {chi2:.6g} "
        "after {iterations} iterations from the {start} start, in {seconds:.3f} s."
    )
    print(json.dumps(summary) if as_json else sentences.format(**summary))
    if doubt := chi2_warning(solution.chi2, degrees_of_freedom(given), robust is not None):
        typer.echo(f"pitchlab: warning: {doubt}", err=True)
    if not solution.converged:
        typer.echo("Not converged. Raise --max-iterations, or try --loss cauchy.", err=True)
