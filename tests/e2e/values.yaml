image: {repository: localhost/destination-auth, tag: dev}
allowedHosts: ["*.test"]
caBundle: {configMapName: private-root}
rbac: {syncMounts: true, restart: true}
connect:
  publicUrl: https://connect.test
  ingress: {enabled: true}
# Nothing here enforces the policy or reads the dashboard, but the API server validates both.
networkPolicy: {enabled: true}
monitoring:
  dashboard: {enabled: true}
