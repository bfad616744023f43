FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY engine engine
COPY backend backend
COPY frontend frontend
COPY migrations migrations
RUN python -m venv /opt/exuberance \
    && /opt/exuberance/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/exuberance /opt/exuberance
# The install belongs to root, so compiled kernels are kept under this user's home.
RUN useradd --create-home --uid 10001 exuberance && install -d -o exuberance /data
USER 10001
WORKDIR /home/exuberance
ENV PATH=/opt/exuberance/bin:$PATH \
    EXUBERANCE_HOST=0.0.0.0 \
    EXUBERANCE_DATA_DIR=/data
EXPOSE 8000
ENTRYPOINT ["exuberance"]
CMD ["serve"]
