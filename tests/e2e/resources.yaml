apiVersion: v1
kind: Secret
metadata:
  name: credentials
  labels: {destinationauth.dev/input: "true"}
stringData:
  clientId: demo-app
  clientSecret: not-a-real-secret
  username: demo-user
  password: not-a-real-password
---
apiVersion: destinationauth.dev/v1
kind: DestinationAuth
metadata: {name: brief}
spec:
  grant: OAUTH2_CLIENT_CREDENTIALS
  accessTokenUrl: https://keycloak.test:8443/realms/brief/protocol/openid-connect/token
  scope: [openid]
  authDataFrom: [{secretRef: {name: credentials}}]
  consumers:
    syncMounts: true
    restart: [{kind: Deployment, name: rolled}]
---
# This one has a refresh token, and so a grant Secret.
apiVersion: destinationauth.dev/v1
kind: DestinationAuth
metadata: {name: user}
spec:
  grant: OAUTH2_PASSWORD
  accessTokenUrl: https://keycloak.test:8443/realms/demo/protocol/openid-connect/token
  scope: [openid]
  authDataFrom: [{secretRef: {name: credentials}}]
