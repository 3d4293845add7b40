"""The route that takes in one uploaded folder of a cohort."""

from dash import Dash
from flask import request

from afdash.storage.cohort_intake import take_in_folder
from afdash.web.routes.uploads import reading_batch
from afdash.web.services import Services


def register(app: Dash, services: Services) -> None:
    @app.server.post("/api/uploads/<batch>/cohort")
    def add_to_cohort(batch: str) -> dict[str, int]:
        workspace = services.workspace()
        with reading_batch(workspace, batch) as folder:
            return take_in_folder(workspace, folder, request.args.get("folder", ""))
