"""The reply to a request whose result a job has yet to give."""

from fastapi.responses import JSONResponse, Response

from exuberance_server.jobs.schemas import JobRead
from exuberance_server.web.problems import problem


def unfinished(job: JobRead) -> Response:
    location = {"Location": f"/api/v1/jobs/{job.id}"}
    if job.state == "failed":
        return problem(422, str(job.error), location)
    if job.state == "cancelled":
        return problem(409, f"Job {job.id} was cancelled. Retry it to get a result.", location)
    return JSONResponse({"job": job.model_dump(mode="json")}, 202, location | {"Retry-After": "1"})
