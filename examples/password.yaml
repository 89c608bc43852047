# A service that signs in as a user. The password is sent once: renewals use the refresh token,
# which the operator keeps in the Secret "ledger-grant".
# The URL is the Keycloak of `make demo KEEP=1`.
apiVersion: v1
kind: Secret
metadata:
  name: ledger-login
  labels:
    destinationauth.dev/input: "true" # The operator reads no Secret without this label.
stringData:
  clientId: demo-app
  clientSecret: not-a-real-secret
  username: demo-user
  password: not-a-real-password
---
apiVersion: destinationauth.dev/v1
kind: DestinationAuth
metadata:
  name: ledger
spec:
  grant: OAUTH2_PASSWORD
  accessTokenUrl: http://127.0.0.1:8180/realms/demo/protocol/openid-connect/token
  allowInsecureHttp: true # Leave this out for an https:// provider.
  scope: [openid]
  authDataFrom:
    - secretRef: {name: ledger-login}
