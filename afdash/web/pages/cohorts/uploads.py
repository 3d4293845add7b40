"""The route that takes in one uploaded folder of a cohort."""

import shutil

from dash import Dash
from flask import request

from afdash.storage.cohort_intake import take_in_folder
from afdash.web.routes.uploads import batch_folder
from afdash.web.services import Services


def register(app: Dash, services: Services) -> None:
    @app.server.post("/api/uploads/<batch>/cohort")
    def add_to_cohort(batch: str) -> dict[str, int]:
        workspace = services.workspace()
        folder = batch_folder(workspace, batch)
        try:
            return take_in_folder(workspace, folder, request.args.get("folder", ""))
        finally:
            shutil.rmtree(folder, ignore_errors=True)
