"""`gridproof generate`: signals and records to feed a device."""

from __future__ import annotations

import typer

from gridproof.cli import generate_codes, generate_plans

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Write signals to feed a device.")
app.command()(generate_codes.wwvb)
app.command()(generate_codes.irigb)
app.command()(generate_plans.plan)
app.command()(generate_plans.capture)
