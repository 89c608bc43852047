# The operator, from your copy of this repository. Put in its URL and your image.
apiVersion: source.toolkit.fluxcd.io/v1
kind: GitRepository
metadata:
  name: destination-auth
  namespace: flux-system
spec:
  interval: 10m
  url: https://git.example.com/platform/destination-auth.git
  ref: {branch: main}
---
apiVersion: helm.toolkit.fluxcd.io/v2
kind: HelmRelease
metadata:
  name: destination-auth
  namespace: flux-system
spec:
  interval: 10m
  releaseName: destination-auth
  targetNamespace: destination-auth
  storageNamespace: destination-auth
  install: {createNamespace: true}
  driftDetection: {mode: enabled}
  chart:
    spec:
      chart: charts/destination-auth
      reconcileStrategy: Revision # The chart's version does not change with each commit, and its CRD may.
      sourceRef: {kind: GitRepository, name: destination-auth}
  values:
    image:
      repository: registry.example.com/destination-auth
