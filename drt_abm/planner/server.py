"""The server offers the planner's Solara app, and the two routes by which files come and go."""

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
from drt_abm.planner.session import open_tasks
from drt_abm.planner.task_results import files_of
from drt_abm.planner.tasks import TaskRunner
from drt_abm.planner.workspace import Workspace

SERVED: dict[str, Any] = {}
"""This holds the `workspace` and its `tasks`. Solara imports the app by name, so they cannot be passed to it."""
_TABLES = "tables.zip"
_SANDBOX_HEADERS = {
    "Content-Security-Policy": "sandbox allow-scripts allow-modals allow-popups",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def routes(workspace: Workspace, tasks: TaskRunner) -> list[Route]:
    """Return the routes that take an upload and give a task's files."""

    async def upload(request: Request) -> Response:
        name = request.query_params.get("name", "")
        size = 0
        try:
            with uploads.upload_draft(workspace, name) as draft, draft.open("wb") as file:
                async for chunk in request.stream():
                    if (size := size + len(chunk)) > uploads.MOST_BYTES:
                        raise InputError(f"{name} {uploads.TOO_LARGE}")
                    file.write(chunk)
            await run_in_threadpool(uploads.unpack, workspace, uploads.upload_path(workspace, name))
        except (InputError, ClientDisconnect) as error:
            return PlainTextResponse(workspace.with_relative_paths(str(error)), 400)
        return PlainTextResponse("Stored")

    def download(request: Request) -> Response:
        name = request.path_params["name"]
        try:
            task = tasks.find(request.path_params["task"])
            files = {file.name: file for file in files_of(workspace, task)}
        except InputError as error:
            return PlainTextResponse(str(error), 404)
        if name == _TABLES:
            archive = io.BytesIO()
            with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packing:
                for file in files.values():
                    if file.suffix != ".html":
                        packing.write(file, file.name)
            return Response(archive.getvalue(), media_type="application/zip", headers=_SANDBOX_HEADERS)
        if name not in files:
            return PlainTextResponse("This result has no such file. It may have been removed.", 404)
        return FileResponse(files[name], headers=_SANDBOX_HEADERS)

    return [
        Route("/planner/upload", upload, methods=["PUT"]),
        Route("/planner/results/{task:int}/{name}", download),
    ]


def serve(folder: Path, port: int, open_browser: bool) -> None:
    """Serve the planner on the workspace in `folder`, until it is interrupted."""
    tile_server()  # A wrong address is refused now, and not when a page opens.
    workspace = Workspace(folder)
    # On SIGTERM the tasks are then stopped, as after Ctrl+C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with workspace.claimed():
        tasks = open_tasks(workspace)
        SERVED.update(workspace=workspace, tasks=tasks)
        print(f"Your work is kept in {workspace.root}")
        try:
            serve_solara("drt_abm.planner.app", port, open_browser, routes(workspace, tasks))
        finally:
            tasks.close()
