FROM python:3.11-slim

WORKDIR /opt/afdash
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY afdash afdash
COPY assets assets
COPY data data
RUN pip install --no-cache-dir --no-deps .
RUN useradd --uid 10001 --home-dir /var/lib/afdash --create-home afdash

USER afdash
WORKDIR /var/lib/afdash
ENV AFDASH_HOME=/var/lib/afdash NUMBA_CACHE_DIR=/var/lib/afdash/compiled
VOLUME /var/lib/afdash
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=5s --start-period=30s CMD ["python", "-c", "from urllib.request import ProxyHandler, build_opener; build_opener(ProxyHandler({})).open('http://127.0.0.1:8050/health', timeout=4)"]
CMD ["afdash", "--host", "0.0.0.0"]
