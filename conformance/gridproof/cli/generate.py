"""`gridproof generate`: signals and records to feed a device."""

from __future__ import annotations

import typer

from gridproof.cli import generate_codes as generating_codes
from gridproof.cli import generate_plans as generating_plans

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Write signals to feed a device.")
app.command()(generating_codes.wwvb)
app.command()(generating_codes.irigb)
app.command()(generating_plans.plan)
app.command()(generating_plans.capture)
