"""The route that ends a job, or takes it up again."""

from fastapi import APIRouter
from pydantic import BaseModel

from rotorbal.screen import overview
from rotorbal.screen.access import Workspace
from rotorbal.screen.responses import JobView
from rotorbal.workflow.finishing import finish_job


class Finishing(BaseModel):
    finished: bool


def finish_routes(workspace: Workspace) -> APIRouter:
    routes = APIRouter(prefix="/api/jobs")

    @routes.put("/{name}/finished")
    def finish(name: str, said: Finishing) -> JobView:
        finish_job(workspace.folder.job(name), finished=said.finished)
        return overview.job_view(workspace, name)

    return routes
