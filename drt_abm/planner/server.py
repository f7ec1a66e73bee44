"""Serving the planner: its Solara app, and the two routes by which files come and go."""

import io
import signal
import zipfile
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route

from drt_abm.errors import InputError
from drt_abm.live.server import serve_solara
from drt_abm.live.tiles import tile_server
from drt_abm.planner import uploads
from drt_abm.planner.jobs import Jobs
from drt_abm.planner.outcomes import files_of
from drt_abm.planner.session import open_jobs
from drt_abm.planner.workspace import Workspace

SERVED: dict[str, Any] = {}
"""The `workspace` and its `jobs`. Solara imports the app by name, so they cannot be passed to it."""
_TABLES = "tables.zip"
_APART_FROM_THE_APP = {
    "Content-Security-Policy": "sandbox allow-scripts allow-modals allow-popups",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def routes(workspace: Workspace, jobs: Jobs) -> list[Route]:
    async def upload(request: Request) -> Response:
        name, size = request.query_params.get("name", ""), 0
        try:
            with uploads.arriving(workspace, name) as draft, draft.open("wb") as file:
                async for chunk in request.stream():
                    if (size := size + len(chunk)) > uploads.MOST_BYTES:
                        raise InputError(f"{name} {uploads.TOO_LARGE}")
                    file.write(chunk)
            await run_in_threadpool(uploads.unpack, workspace, uploads.place_for(workspace, name))
        except (InputError, ClientDisconnect) as error:
            return PlainTextResponse(workspace.in_words(str(error)), 400)
        return PlainTextResponse("Stored")

    def download(request: Request) -> Response:
        name = request.path_params["name"]
        try:
            job = jobs.find(request.path_params["job"])
            files = {file.name: file for file in files_of(workspace, job)}
        except InputError as error:
            return PlainTextResponse(str(error), 404)
        if name == _TABLES:
            archive = io.BytesIO()
            with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packing:
                for file in files.values():
                    if file.suffix != ".html":
                        packing.write(file, file.name)
            return Response(archive.getvalue(), media_type="application/zip", headers=_APART_FROM_THE_APP)
        if name not in files:
            return PlainTextResponse("This result has no such file. It may have been removed.", 404)
        return FileResponse(files[name], headers=_APART_FROM_THE_APP)

    return [
        Route("/planner/upload", upload, methods=["PUT"]),
        Route("/planner/results/{job:int}/{name}", download),
    ]


def serve(folder: Path, port: int, open_browser: bool) -> None:
    """Run until interrupted."""
    tile_server()  # A wrong address is refused now, and not when a page opens.
    workspace = Workspace(folder)
    signal.signal(
        signal.SIGTERM, signal.default_int_handler
    )  # So that the jobs are stopped, as after Ctrl+C.
    with workspace.claimed():
        jobs = open_jobs(workspace)
        SERVED.update(workspace=workspace, jobs=jobs)
        print(f"Your work is kept in {workspace.root}")
        try:
            serve_solara("drt_abm.planner.app", port, open_browser, routes(workspace, jobs))
        finally:
            jobs.close()
