# For docker-compose.yml. Elsewhere keep the job's name and the `service` label: the rules use them.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: milkrun
    # A name resolves to every copy of its service, so `docker compose up --scale` needs no edit.
    dns_sd_configs:
      - names: [intake, scheduler, solver, tracker, estimator, recorder]
        type: A
        port: 9100
        refresh_interval: 10s
    relabel_configs:
      - source_labels: [__meta_dns_name]
        target_label: service
