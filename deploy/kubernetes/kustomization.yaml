apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: milkrun
resources:
  - settings.yaml
  - intake.yaml
  - scheduler.yaml
  - solver.yaml
  - tracker.yaml
  - estimator.yaml
  - recorder.yaml
images:
  - name: milkrun
    # Set newName to where you pushed the image.
    newTag: 0.1.0
