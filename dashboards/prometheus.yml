# Scrapes a run at the default address of `--serve`. Runs are short, so it looks every second.
scrape_configs:
  - job_name: swarmlab
    scrape_interval: 1s
    static_configs:
      - targets: ["127.0.0.1:7878"]
