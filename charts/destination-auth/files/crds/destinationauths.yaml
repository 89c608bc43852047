# Written by `make generate` from crds/. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: destinationauths.destinationauth.dev
spec:
  group: destinationauth.dev
  names:
    kind: DestinationAuth
    plural: destinationauths
    shortNames:
    - dauth
    singular: destinationauth
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.grant
      name: Grant
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Renewable")].reason
      name: Reason
      type: string
    - jsonPath: .status.expiresAt
      name: Expires
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.conditions[?(@.type=="Renewable")].message
      name: Message
      priority: 1
      type: string
    name: v1
    schema:
      openAPIV3Schema:
        description: Keeps an OAuth 2 access token fresh in a Secret.
        properties:
          spec:
            description: "How to get the token: one entry of Adobe Destination SDK's customerAuthenticationConfigurations, plus settings for Kubernetes."
            properties:
              accessTokenRequest:
                description: >-
                  A request written out in full, for a provider that departs from the standard.
                  It is used for every renewal, and for the first token too when there is no
                  accessTokenUrl.
                properties:
                  destinationServerType:
                    description: The kind of server. `URL_BASED` is the only kind.
                    enum:
                    - URL_BASED
                    type: string
                  httpTemplate:
                    description: The method, query, headers and body of the request.
                    properties:
                      contentType:
                        description: >-
                          The body's media type. It also decides how values printed in the body are
                          escaped.
                        maxLength: 256
                        type: string
                      headers:
                        description: Headers to send.
                        items:
                          description: One header of the request.
                          properties:
                            header:
                              description: The header's name.
                              maxLength: 256
                              minLength: 1
                              type: string
                            value:
                              description: The header's value.
                              properties:
                                templatingStrategy:
                                  description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                                  enum:
                                  - PEBBLE_V1
                                  - NONE
                                  type: string
                                value:
                                  description: The template or constant.
                                  maxLength: 16384
                                  type: string
                              required:
                              - value
                              type: object
                          required:
                          - header
                          - value
                          type: object
                        maxItems: 32
                        type: array
                      httpMethod:
                        description: The HTTP method. Defaults to POST, or to GET for a probe with no body.
                        enum:
                        - GET
                        - POST
                        - PUT
                        - PATCH
                        - DELETE
                        - HEAD
                        - OPTIONS
                        type: string
                      queryParameters:
                        description: A query string to append to the URL.
                        properties:
                          templatingStrategy:
                            description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                            enum:
                            - PEBBLE_V1
                            - NONE
                            type: string
                          value:
                            description: The template or constant.
                            maxLength: 16384
                            type: string
                        required:
                        - value
                        type: object
                      requestBody:
                        description: The body.
                        properties:
                          templatingStrategy:
                            description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                            enum:
                            - PEBBLE_V1
                            - NONE
                            type: string
                          value:
                            description: The template or constant.
                            maxLength: 16384
                            type: string
                        required:
                        - value
                        type: object
                    type: object
                  responseFields:
                    description: >-
                      Values to compute from the response. Each becomes `authData.<name>` and, except
                      for refreshToken, a key of the token Secret.
                    items:
                      description: One value computed from the response.
                      properties:
                        name:
                          description: >-
                            The value's name. accessToken, refreshToken, expiresIn, tokenType, scope and
                            refreshTokenExpiration replace what the standard paths would find.
                          maxLength: 253
                          pattern: ^[-._a-zA-Z0-9]+$
                          type: string
                        templatingStrategy:
                          description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                          enum:
                          - PEBBLE_V1
                          - NONE
                          type: string
                        value:
                          description: The template or constant.
                          maxLength: 16384
                          type: string
                      required:
                      - name
                      - value
                      type: object
                    maxItems: 64
                    type: array
                  urlBasedDestination:
                    description: Where the request goes.
                    properties:
                      url:
                        description: The URL of the request.
                        properties:
                          templatingStrategy:
                            description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                            enum:
                            - PEBBLE_V1
                            - NONE
                            type: string
                          value:
                            description: The template or constant.
                            maxLength: 16384
                            type: string
                        required:
                        - value
                        type: object
                    required:
                    - url
                    type: object
                  validations:
                    description: Checks that a response to this request must pass before its token is published.
                    items:
                      description: One check of the response.
                      properties:
                        actualValue:
                          description: The value from the response that is checked.
                          properties:
                            templatingStrategy:
                              description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                              enum:
                              - PEBBLE_V1
                              - NONE
                              type: string
                            value:
                              description: The template or constant.
                              maxLength: 16384
                              type: string
                          required:
                          - value
                          type: object
                        description:
                          description: What the check is for.
                          maxLength: 4096
                          type: string
                        expectedValue:
                          description: "The expected value: the same text, or a regular expression that matches all of it."
                          properties:
                            templatingStrategy:
                              description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                              enum:
                              - PEBBLE_V1
                              - NONE
                              type: string
                            value:
                              description: The template or constant.
                              maxLength: 16384
                              type: string
                          required:
                          - value
                          type: object
                        name:
                          description: The name under which a failure appears in `status.validationFailures`.
                          maxLength: 253
                          minLength: 1
                          type: string
                      required:
                      - actualValue
                      - expectedValue
                      - name
                      type: object
                    maxItems: 32
                    type: array
                required:
                - urlBasedDestination
                type: object
              accessTokenResponsePath:
                description: >-
                  Where the response holds the access token, such as `data.token`. Defaults to
                  `access_token`.
                maxLength: 512
                minLength: 1
                type: string
              accessTokenUrl:
                description: The provider's token endpoint. A Pebble template.
                maxLength: 4096
                minLength: 1
                type: string
              allowInsecureHttp:
                description: Permits http:// URLs, for a provider inside the cluster.
                type: boolean
              assertion:
                description: >-
                  The JWT that the JWT bearer grant signs for each request, or that is itself the
                  self-signed token.
                properties:
                  algorithm:
                    description: >-
                      Defaults to a JWK's `alg`, or else to RS256, ES256, ES384, ES512, `EdDSA` or
                      HS256, whichever fits the key.
                    enum:
                    - RS256
                    - RS384
                    - RS512
                    - PS256
                    - PS384
                    - PS512
                    - ES256
                    - ES384
                    - ES512
                    - EdDSA
                    - Ed25519
                    - HS256
                    - HS384
                    - HS512
                    type: string
                  audience:
                    description: The claim `aud`. Defaults to the URL of the token request. A Pebble template.
                    maxLength: 4096
                    type: string
                  certificate:
                    description: The key's certificate as PEM. It adds the headers x5t and x5t#S256.
                    properties:
                      secretKeyRef:
                        description: >-
                          A key of a Secret in this namespace that is labelled
                          destinationauth.dev/input=true.
                        properties:
                          key:
                            description: The key in the object's data.
                            maxLength: 253
                            minLength: 1
                            type: string
                          name:
                            description: The object's name.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - key
                        - name
                        type: object
                    required:
                    - secretKeyRef
                    type: object
                  claims:
                    additionalProperties:
                      maxLength: 16384
                      type: string
                    description: More claims. Each value is a Pebble template; an empty one removes the claim.
                    maxProperties: 64
                    type: object
                  headers:
                    description: >-
                      More JOSE headers, such as `typ`, written like jsonClaims. An empty one removes
                      the header.
                    maxProperties: 64
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                  hmacKey:
                    description: "A shared secret in place of privateKey, for HS256, HS384 and HS512: text, or a JWK of type `oct`."
                    properties:
                      secretKeyRef:
                        description: >-
                          A key of a Secret in this namespace that is labelled
                          destinationauth.dev/input=true.
                        properties:
                          key:
                            description: The key in the object's data.
                            maxLength: 253
                            minLength: 1
                            type: string
                          name:
                            description: The object's name.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - key
                        - name
                        type: object
                    required:
                    - secretKeyRef
                    type: object
                  includeCertificateChain:
                    description: Also send the certificate, and those that follow it, as the header x5c.
                    type: boolean
                  issuer:
                    description: >-
                      The claim `iss`. Defaults to a JSON key file's account, else the client id. A
                      Pebble template.
                    maxLength: 4096
                    type: string
                  jsonClaims:
                    description: More claims, of any JSON type. Each string in them is a Pebble template.
                    maxProperties: 64
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                  keyId:
                    description: >-
                      The header `kid`. Defaults to the id in a JWK or a JSON key file. A Pebble
                      template.
                    maxLength: 4096
                    type: string
                  lifetime:
                    description: The time from `iat` to `exp`. Defaults to `5m`.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: use a duration of at least 1s in the units s, m and h, such as 90s or 1h30m
                      rule: >-
                        self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >=
                        duration('1s')
                  passphrase:
                    description: >-
                      The passphrase of an encrypted PKCS#8 key. Defaults to the one in a JSON key
                      file.
                    properties:
                      secretKeyRef:
                        description: >-
                          A key of a Secret in this namespace that is labelled
                          destinationauth.dev/input=true.
                        properties:
                          key:
                            description: The key in the object's data.
                            maxLength: 253
                            minLength: 1
                            type: string
                          name:
                            description: The object's name.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - key
                        - name
                        type: object
                    required:
                    - secretKeyRef
                    type: object
                  privateKey:
                    description: >-
                      An RSA, EC or Ed25519 key as PEM or as a JWK, or a whole JSON key file of
                      Google, Box or Zitadel.
                    properties:
                      secretKeyRef:
                        description: >-
                          A key of a Secret in this namespace that is labelled
                          destinationauth.dev/input=true.
                        properties:
                          key:
                            description: The key in the object's data.
                            maxLength: 253
                            minLength: 1
                            type: string
                          name:
                            description: The object's name.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - key
                        - name
                        type: object
                    required:
                    - secretKeyRef
                    type: object
                  subject:
                    description: "The claim `sub`: whom the token is for. A Pebble template."
                    maxLength: 4096
                    type: string
                type: object
                x-kubernetes-validations:
                - message: set either privateKey or hmacKey
                  rule: has(self.privateKey) != has(self.hmacKey)
                - message: >-
                    HS256, HS384 and HS512 go with hmacKey, and every other algorithm with
                    privateKey
                  rule: "!has(self.algorithm) || self.algorithm.startsWith('HS') == has(self.hmacKey)"
                - message: "hmacKey has no certificate or passphrase: remove them"
                  rule: "!has(self.hmacKey) || !(has(self.certificate) || has(self.passphrase))"
                - message: "includeCertificateChain sends the certificate: name it in certificate"
                  rule: "!self.?includeCertificateChain.orValue(false) || has(self.certificate)"
              authData:
                description: >-
                  Values for `authData`, shaped like a container's `env`. They override
                  authDataFrom.
                items:
                  description: One value of `authData`.
                  properties:
                    name:
                      description: "The name under which templates find the value: `authData.<name>`."
                      maxLength: 253
                      minLength: 1
                      type: string
                    value:
                      description: The value, for one that is not secret.
                      maxLength: 16384
                      type: string
                    valueFrom:
                      description: Where to read the value.
                      properties:
                        secretKeyRef:
                          description: >-
                            A key of a Secret in this namespace that is labelled
                            destinationauth.dev/input=true.
                          properties:
                            key:
                              description: The key in the object's data.
                              maxLength: 253
                              minLength: 1
                              type: string
                            name:
                              description: The object's name.
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              type: string
                          required:
                          - key
                          - name
                          type: object
                      required:
                      - secretKeyRef
                      type: object
                  required:
                  - name
                  type: object
                  x-kubernetes-validations:
                  - message: set either value or valueFrom
                    rule: has(self.value) != has(self.valueFrom)
                maxItems: 64
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              authDataFrom:
                description: >-
                  Secrets whose keys all become values of `authData`, like a container's
                  `envFrom`. The last one wins.
                items:
                  description: One source of values.
                  properties:
                    secretRef:
                      description: A Secret in this namespace that is labelled destinationauth.dev/input=true.
                      properties:
                        name:
                          description: The object's name.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          type: string
                      required:
                      - name
                      type: object
                  required:
                  - secretRef
                  type: object
                maxItems: 16
                type: array
              authType:
                description: >-
                  OAUTH2, if given. Adobe's other types, such as BASIC and BEARER, hold nothing
                  to renew.
                enum:
                - OAUTH2
                type: string
              authenticationDataFields:
                description: "Declares values of `authData`: their types and rules, fixed values, and what to capture from the response."
                items:
                  description: "One named value: supplied by the partner or the customer, or captured from the response."
                  properties:
                    authenticationResponsePath:
                      description: >-
                        Capture the value from this path in the response's body, such as `account.id`
                        or `ids[0]`.
                      maxLength: 512
                      minLength: 1
                      type: string
                    default:
                      description: The value to use when nothing else supplies one.
                      x-kubernetes-preserve-unknown-fields: true
                    description:
                      description: Help that a user sees for this field.
                      maxLength: 4096
                      type: string
                    enum:
                      description: The only values allowed.
                      items:
                        x-kubernetes-preserve-unknown-fields: true
                      maxItems: 512
                      type: array
                    fieldType:
                      description: Another spelling of `source`.
                      enum:
                      - CUSTOMER
                      - PARTNER
                      type: string
                    format:
                      description: "`password` marks the value as secret, and hides it while it is typed."
                      maxLength: 64
                      type: string
                    isRequired:
                      description: No request is sent until this field has a value.
                      type: boolean
                    name:
                      description: "The name under which templates find the value: `authData.<name>`."
                      maxLength: 253
                      minLength: 1
                      type: string
                    pattern:
                      description: A regular expression that the whole value must match.
                      maxLength: 1024
                      type: string
                    source:
                      description: Who supplies the value. The `value` of a PARTNER field cannot be overridden.
                      enum:
                      - CUSTOMER
                      - PARTNER
                      type: string
                    title:
                      description: The label that a user sees for this field.
                      maxLength: 1024
                      type: string
                    type:
                      description: The type of the value. Text from a Secret is converted to it.
                      enum:
                      - string
                      - boolean
                      - integer
                      - object
                      type: string
                    value:
                      description: "A fixed value: a string, a boolean or an integer."
                      x-kubernetes-preserve-unknown-fields: true
                  required:
                  - name
                  type: object
                  x-kubernetes-validations:
                  - message: "source and fieldType mean the same and disagree: remove fieldType"
                    rule: "!has(self.source) || !has(self.fieldType) || self.source == self.fieldType"
                  - message: "a captured field becomes a Secret key: use only letters, digits, '-', '_' and '.' in its name"
                    rule: "!has(self.authenticationResponsePath) || self.name.matches('^[-._a-zA-Z0-9]+$')"
                maxItems: 64
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              authorizationUrl:
                description: >-
                  The authorization endpoint, where a user gives consent in the authorization
                  code grant. A Pebble template.
                maxLength: 4096
                minLength: 1
                type: string
              clientAuthentication:
                description: >-
                  Client authentication for the standard requests, such as `client_secret_basic`,
                  `private_key_jwt` or mutual TLS.
                properties:
                  method:
                    description: "`ClientSecretPost` (the default) sends the id and secret in the body. `ClientSecretBasic` sends them in a Basic header, form-encoded first as RFC 6749 asks. None sends only the id. `PrivateKeyJwt` sends a JWT signed with a key, `ClientSecretJwt` one signed with the client secret, and `ServiceAccountToken` a token that the cluster signed. `TlsClientAuth` presents the certificate in tls.clientCertificateSecretRef."
                    enum:
                    - ClientSecretPost
                    - ClientSecretBasic
                    - None
                    - PrivateKeyJwt
                    - TlsClientAuth
                    - ServiceAccountToken
                    - ClientSecretJwt
                    type: string
                  privateKeyJwt:
                    description: The JWT that `PrivateKeyJwt` signs for each request.
                    properties:
                      algorithm:
                        description: >-
                          Defaults to a JWK's `alg`, or else to RS256, ES256, ES384, ES512, `EdDSA` or
                          HS256, whichever fits the key.
                        enum:
                        - RS256
                        - RS384
                        - RS512
                        - PS256
                        - PS384
                        - PS512
                        - ES256
                        - ES384
                        - ES512
                        - EdDSA
                        - Ed25519
                        - HS256
                        - HS384
                        - HS512
                        type: string
                      audience:
                        description: The claim `aud`. Defaults to the URL of the token request. A Pebble template.
                        maxLength: 4096
                        type: string
                      certificate:
                        description: The key's certificate as PEM. It adds the headers x5t and x5t#S256.
                        properties:
                          secretKeyRef:
                            description: >-
                              A key of a Secret in this namespace that is labelled
                              destinationauth.dev/input=true.
                            properties:
                              key:
                                description: The key in the object's data.
                                maxLength: 253
                                minLength: 1
                                type: string
                              name:
                                description: The object's name.
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                type: string
                            required:
                            - key
                            - name
                            type: object
                        required:
                        - secretKeyRef
                        type: object
                      claims:
                        additionalProperties:
                          maxLength: 16384
                          type: string
                        description: More claims. Each value is a Pebble template; an empty one removes the claim.
                        maxProperties: 64
                        type: object
                      headers:
                        description: >-
                          More JOSE headers, such as `typ`, written like jsonClaims. An empty one removes
                          the header.
                        maxProperties: 64
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                      includeCertificateChain:
                        description: Also send the certificate, and those that follow it, as the header x5c.
                        type: boolean
                      jsonClaims:
                        description: More claims, of any JSON type. Each string in them is a Pebble template.
                        maxProperties: 64
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                      keyId:
                        description: >-
                          The header `kid`. Defaults to the id in a JWK or a JSON key file. A Pebble
                          template.
                        maxLength: 4096
                        type: string
                      lifetime:
                        description: The time from `iat` to `exp`. Defaults to `5m`.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: use a duration of at least 1s in the units s, m and h, such as 90s or 1h30m
                          rule: >-
                            self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >=
                            duration('1s')
                      passphrase:
                        description: >-
                          The passphrase of an encrypted PKCS#8 key. Defaults to the one in a JSON key
                          file.
                        properties:
                          secretKeyRef:
                            description: >-
                              A key of a Secret in this namespace that is labelled
                              destinationauth.dev/input=true.
                            properties:
                              key:
                                description: The key in the object's data.
                                maxLength: 253
                                minLength: 1
                                type: string
                              name:
                                description: The object's name.
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                type: string
                            required:
                            - key
                            - name
                            type: object
                        required:
                        - secretKeyRef
                        type: object
                      privateKey:
                        description: >-
                          An RSA, EC or Ed25519 key as PEM or as a JWK, or a whole JSON key file of
                          Google, Box or Zitadel.
                        properties:
                          secretKeyRef:
                            description: >-
                              A key of a Secret in this namespace that is labelled
                              destinationauth.dev/input=true.
                            properties:
                              key:
                                description: The key in the object's data.
                                maxLength: 253
                                minLength: 1
                                type: string
                              name:
                                description: The object's name.
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                type: string
                            required:
                            - key
                            - name
                            type: object
                        required:
                        - secretKeyRef
                        type: object
                    required:
                    - privateKey
                    type: object
                    x-kubernetes-validations:
                    - message: "an HS algorithm needs a shared secret: choose another, or use method: ClientSecretJwt"
                      rule: "!self.?algorithm.orValue('').startsWith('HS')"
                    - message: "includeCertificateChain sends the certificate: name it in certificate"
                      rule: "!self.?includeCertificateChain.orValue(false) || has(self.certificate)"
                  serviceAccountToken:
                    description: The token that `ServiceAccountToken` sends as the client assertion.
                    properties:
                      audience:
                        description: >-
                          The token's audience. The ServiceAccount must list it in its annotation
                          destinationauth.dev/allowed-audiences, and it cannot be one of the API server's.
                        maxLength: 2048
                        minLength: 1
                        type: string
                      name:
                        description: >-
                          A ServiceAccount in this namespace that is labelled
                          destinationauth.dev/input=true.
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        type: string
                    required:
                    - audience
                    - name
                    type: object
                type: object
                x-kubernetes-validations:
                - message: "method: PrivateKeyJwt and privateKeyJwt go together: set both or neither"
                  rule: has(self.privateKeyJwt) == (has(self.method) && self.method == 'PrivateKeyJwt')
                - message: "method: ServiceAccountToken and serviceAccountToken go together: set both or neither"
                  rule: >-
                    has(self.serviceAccountToken) == (has(self.method) && self.method ==
                    'ServiceAccountToken')
              clientId:
                description: The client id. It may instead come from authData or authDataFrom.
                maxLength: 4096
                type: string
              clientSecret:
                description: >-
                  The client secret, visible to everyone who can read this resource. Prefer
                  authDataFrom.
                maxLength: 4096
                type: string
              consent:
                description: Adjusts the connect page, and how a user gives consent.
                properties:
                  callbackParams:
                    description: >-
                      Parameters of the provider's callback to keep, such as `realmId`. Each becomes
                      `authData.<name>`.
                    items:
                      maxLength: 253
                      minLength: 1
                      type: string
                    maxItems: 16
                    type: array
                    x-kubernetes-validations:
                    - message: "a callback can be forged, so it may not supply a credential or an output such as scope: remove that name"
                      rule: "!self.exists(name, name in ['code', 'state', 'clientId', 'clientSecret', 'username', 'password', 'authorizationCode', 'codeVerifier', 'redirectUri', 'accessToken', 'refreshToken', 'tokenType', 'authorization', 'scope', 'expiresIn', 'expiresAt', 'refreshTokenExpiration'])"
                  codeParam:
                    description: The parameter of the callback that holds the code. Defaults to `code`.
                    maxLength: 253
                    minLength: 1
                    type: string
                  displayName:
                    description: What the connect page calls the application. Defaults to the resource's name.
                    maxLength: 100
                    minLength: 1
                    type: string
                  par:
                    description: >-
                      Send the authorization request to the provider ahead of the user (RFC 9126).
                      Defaults to true if pushedAuthorizationRequestUrl is set or the issuer's metadata
                      requires it.
                    type: boolean
                  pkce:
                    description: >-
                      Protect the code with PKCE (S256). Defaults to true for the authorization code
                      grant, and to false for the device grant.
                    type: boolean
                  responseMode:
                    description: "How the provider sends its callback: in the URL's query (Query, the default) or as a posted form."
                    enum:
                    - Query
                    - FormPost
                    type: string
                  returnUrl:
                    description: >-
                      Where the connect page sends the user once the account is connected. Nothing is
                      added to it.
                    maxLength: 2048
                    type: string
                    x-kubernetes-validations:
                    - message: use an absolute https:// URL with no user name or space, or http:// on localhost
                      rule: >-
                        self.matches('^(https://[-.a-zA-Z0-9]+|http://(localhost|127[.]0[.]0[.]1))(:[0-9]{1,5})?([/?#][!-~]*)?$')
                type: object
                x-kubernetes-validations:
                - message: "codeParam cannot be state, iss, error or one of callbackParams: name the parameter that holds the code"
                  rule: "!has(self.codeParam) || !(self.codeParam in ['state', 'iss', 'error'] || has(self.callbackParams) && self.codeParam in self.callbackParams)"
              consumers:
                description: Makes pods and workloads see each new token at once.
                properties:
                  restart:
                    description: >-
                      Workloads to restart on each new token. Only those whose pod template uses the
                      token Secret are restarted. Needs the chart value rbac.restart.
                    items:
                      description: Workloads of one kind in this namespace, by name or by label.
                      properties:
                        kind:
                          description: The kind of workload.
                          enum:
                          - Deployment
                          - StatefulSet
                          - DaemonSet
                          type: string
                        matchLabels:
                          additionalProperties:
                            maxLength: 63
                            pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?)?$
                            type: string
                          description: Labels that the workload itself, not its pod template, must all have.
                          maxProperties: 16
                          type: object
                          x-kubernetes-validations:
                          - message: use label keys, such as app or app.kubernetes.io/name
                            rule: >-
                              self.all(key,
                              key.matches('^([a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$'))
                        name:
                          description: The workload's name.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          type: string
                      required:
                      - kind
                      type: object
                      x-kubernetes-validations:
                      - message: set either name or matchLabels with at least one label
                        rule: >-
                          has(self.name) != has(self.matchLabels) && (has(self.name) ||
                          size(self.matchLabels) > 0)
                    maxItems: 16
                    type: array
                  syncMounts:
                    description: >-
                      Annotates each pod that mounts the token Secret, which makes the kubelet update
                      the files at once. Needs the chart value rbac.syncMounts.
                    type: boolean
                type: object
              deviceAuthorizationUrl:
                description: The device authorization endpoint (RFC 8628). A Pebble template.
                maxLength: 4096
                minLength: 1
                type: string
              dpop:
                description: Binds tokens to a key with DPoP (RFC 9449).
                properties:
                  privateKey:
                    description: >-
                      An EC, RSA or Ed25519 key as PEM or as a JWK. Workloads mount the same key to
                      sign their own proofs.
                    properties:
                      secretKeyRef:
                        description: >-
                          A key of a Secret in this namespace that is labelled
                          destinationauth.dev/input=true.
                        properties:
                          key:
                            description: The key in the object's data.
                            maxLength: 253
                            minLength: 1
                            type: string
                          name:
                            description: The object's name.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - key
                        - name
                        type: object
                    required:
                    - secretKeyRef
                    type: object
                required:
                - privateKey
                type: object
              expiresInResponsePath:
                description: >-
                  Where the response holds the lifetime in seconds, or the time of expiry.
                  Defaults to `expires_in`.
                maxLength: 512
                minLength: 1
                type: string
              grant:
                description: The OAuth 2 grant to run.
                enum:
                - OAUTH2_AUTHORIZATION_CODE
                - OAUTH2_PASSWORD
                - OAUTH2_CLIENT_CREDENTIALS
                - OAUTH2_JWT_BEARER
                - OAUTH2_TOKEN_EXCHANGE
                - OAUTH2_DEVICE_CODE
                - SELF_SIGNED_JWT
                type: string
              grantSecret:
                description: The Secret that holds the refresh token and what a user entered.
                properties:
                  annotations:
                    additionalProperties:
                      maxLength: 16384
                      type: string
                    description: Annotations for the Secret.
                    maxProperties: 64
                    type: object
                  deletionPolicy:
                    description: >-
                      Delete (the default) removes the Secret with this resource. Retain leaves it,
                      and a recreated DestinationAuth of the same name reuses it.
                    enum:
                    - Delete
                    - Retain
                    type: string
                  labels:
                    additionalProperties:
                      maxLength: 16384
                      type: string
                    description: Labels for the Secret.
                    maxProperties: 64
                    type: object
                type: object
              issuerUrl:
                description: >-
                  The provider's OIDC or OAuth issuer URL. Endpoints that are needed and not
                  given are discovered from it, and a callback whose `iss` names another is refused. A
                  Pebble template.
                maxLength: 4096
                minLength: 1
                type: string
              metadataUrl:
                description: Where the issuer's metadata is, if it is not below issuerUrl. A Pebble template.
                maxLength: 4096
                minLength: 1
                type: string
              options:
                description: Adobe's free-form options. Only useBasicAuth has an effect.
                properties:
                  useBasicAuth:
                    description: >-
                      Send the client id and secret as `Basic base64(id:secret)`, not form-encoded
                      first.
                    type: boolean
                type: object
                x-kubernetes-preserve-unknown-fields: true
              probe:
                description: >-
                  A request that checks the published token at an interval. A 401, or a 2xx
                  response that fails a validation, causes a renewal.
                properties:
                  destinationServerType:
                    description: The kind of server. `URL_BASED` is the only kind.
                    enum:
                    - URL_BASED
                    type: string
                  httpTemplate:
                    description: The method, query, headers and body of the request.
                    properties:
                      contentType:
                        description: >-
                          The body's media type. It also decides how values printed in the body are
                          escaped.
                        maxLength: 256
                        type: string
                      headers:
                        description: Headers to send.
                        items:
                          description: One header of the request.
                          properties:
                            header:
                              description: The header's name.
                              maxLength: 256
                              minLength: 1
                              type: string
                            value:
                              description: The header's value.
                              properties:
                                templatingStrategy:
                                  description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                                  enum:
                                  - PEBBLE_V1
                                  - NONE
                                  type: string
                                value:
                                  description: The template or constant.
                                  maxLength: 16384
                                  type: string
                              required:
                              - value
                              type: object
                          required:
                          - header
                          - value
                          type: object
                        maxItems: 32
                        type: array
                      httpMethod:
                        description: The HTTP method. Defaults to POST, or to GET for a probe with no body.
                        enum:
                        - GET
                        - POST
                        - PUT
                        - PATCH
                        - DELETE
                        - HEAD
                        - OPTIONS
                        type: string
                      queryParameters:
                        description: A query string to append to the URL.
                        properties:
                          templatingStrategy:
                            description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                            enum:
                            - PEBBLE_V1
                            - NONE
                            type: string
                          value:
                            description: The template or constant.
                            maxLength: 16384
                            type: string
                        required:
                        - value
                        type: object
                      requestBody:
                        description: The body.
                        properties:
                          templatingStrategy:
                            description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                            enum:
                            - PEBBLE_V1
                            - NONE
                            type: string
                          value:
                            description: The template or constant.
                            maxLength: 16384
                            type: string
                        required:
                        - value
                        type: object
                    type: object
                  interval:
                    description: The time between two probes. Defaults to `5m`.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: use a duration of at least 1s in the units s, m and h, such as 90s or 1h30m
                      rule: >-
                        self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >=
                        duration('1s')
                  name:
                    description: A label for readers of the manifest. It has no effect.
                    maxLength: 63
                    type: string
                  responseFields:
                    description: >-
                      Values to compute from the response. Each becomes `authData.<name>` and, except
                      for refreshToken, a key of the token Secret.
                    items:
                      description: One value computed from the response.
                      properties:
                        name:
                          description: >-
                            The value's name. accessToken, refreshToken, expiresIn, tokenType, scope and
                            refreshTokenExpiration replace what the standard paths would find.
                          maxLength: 253
                          pattern: ^[-._a-zA-Z0-9]+$
                          type: string
                        templatingStrategy:
                          description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                          enum:
                          - PEBBLE_V1
                          - NONE
                          type: string
                        value:
                          description: The template or constant.
                          maxLength: 16384
                          type: string
                      required:
                      - name
                      - value
                      type: object
                    maxItems: 64
                    type: array
                  urlBasedDestination:
                    description: Where the request goes.
                    properties:
                      url:
                        description: The URL of the request.
                        properties:
                          templatingStrategy:
                            description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                            enum:
                            - PEBBLE_V1
                            - NONE
                            type: string
                          value:
                            description: The template or constant.
                            maxLength: 16384
                            type: string
                        required:
                        - value
                        type: object
                    required:
                    - url
                    type: object
                  validations:
                    description: Checks that a response to this request must pass before its token is published.
                    items:
                      description: One check of the response.
                      properties:
                        actualValue:
                          description: The value from the response that is checked.
                          properties:
                            templatingStrategy:
                              description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                              enum:
                              - PEBBLE_V1
                              - NONE
                              type: string
                            value:
                              description: The template or constant.
                              maxLength: 16384
                              type: string
                          required:
                          - value
                          type: object
                        description:
                          description: What the check is for.
                          maxLength: 4096
                          type: string
                        expectedValue:
                          description: "The expected value: the same text, or a regular expression that matches all of it."
                          properties:
                            templatingStrategy:
                              description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                              enum:
                              - PEBBLE_V1
                              - NONE
                              type: string
                            value:
                              description: The template or constant.
                              maxLength: 16384
                              type: string
                          required:
                          - value
                          type: object
                        name:
                          description: The name under which a failure appears in `status.validationFailures`.
                          maxLength: 253
                          minLength: 1
                          type: string
                      required:
                      - actualValue
                      - expectedValue
                      - name
                      type: object
                    maxItems: 32
                    type: array
                required:
                - urlBasedDestination
                type: object
              providerRef:
                type: object
                properties:
                  name:
                    type: string
                    description: The provider's name.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                  namespace:
                    type: string
                    description: The provider's namespace. Defaults to the namespace of this resource.
                    maxLength: 63
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                required:
                - name
                description: >-
                  The DestinationAuthProvider that says how to get the token. With it, this
                  resource may set only authData, authDataFrom, scope, target, grantSecret, consumers,
                  refresh, suspend, revokeOnDelete, consent.displayName, consent.returnUrl and
                  tokenExchange.subjectToken.
              pushedAuthorizationRequestUrl:
                description: >-
                  The endpoint for pushed authorization requests (PAR, RFC 9126). Setting it
                  turns PAR on. A Pebble template.
                maxLength: 4096
                minLength: 1
                type: string
              refresh:
                description: When to renew. By default, after two thirds of the token's lifetime.
                properties:
                  assumedLifetime:
                    description: The lifetime of a token whose provider states none. Defaults to `1h`.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: use a duration of at least 1s in the units s, m and h, such as 90s or 1h30m
                      rule: >-
                        self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >=
                        duration('1s')
                  before:
                    description: >-
                      Renew this long before the token expires, such as `5m`. Ignored unless it is
                      shorter than the lifetime.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: use a duration of at least 1s in the units s, m and h, such as 90s or 1h30m
                      rule: >-
                        self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >=
                        duration('1s')
                  expiresInUnit:
                    description: The unit of a lifetime in the response. Defaults to Seconds.
                    enum:
                    - Seconds
                    - Milliseconds
                    type: string
                  maxInterval:
                    description: Renew at least this often, however long the token lives. Defaults to `24h`.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: use a duration of at least 1s in the units s, m and h, such as 90s or 1h30m
                      rule: >-
                        self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >=
                        duration('1s')
                  reuseGracePeriod:
                    description: >-
                      How long the provider still accepts a refresh token after rotating it, such as
                      `30s`. After a crash or a lost response, the token is sent again within this
                      period.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: use a duration of at least 1s in the units s, m and h, such as 90s or 1h30m
                      rule: >-
                        self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >=
                        duration('1s')
                  timeZone:
                    description: >-
                      The time zone of an expiry date that names none, such as `UTC` or
                      `Europe/Paris`.
                    maxLength: 64
                    minLength: 1
                    type: string
                type: object
              refreshTokenResponsePath:
                description: Where the response holds the refresh token. Defaults to `refresh_token`.
                maxLength: 512
                minLength: 1
                type: string
              refreshTokenUrl:
                description: Where refresh tokens are sent. Defaults to accessTokenUrl. A Pebble template.
                maxLength: 4096
                minLength: 1
                type: string
              request:
                description: Adjusts the standard requests.
                properties:
                  audience:
                    description: The names of those services, sent in the same way as the parameter `audience`.
                    items:
                      maxLength: 2048
                      minLength: 1
                      type: string
                    maxItems: 16
                    type: array
                  authorizationParams:
                    additionalProperties:
                      maxLength: 16384
                      type: string
                    description: >-
                      More parameters for authorizationUrl, such as `prompt`. Each value is a Pebble
                      template; an empty one removes the parameter.
                    maxProperties: 64
                    type: object
                    x-kubernetes-validations:
                    - message: "client_id, redirect_uri, state and the code challenge are set by the operator: remove them"
                      rule: "!['client_id', 'redirect_uri', 'state', 'code_challenge', 'code_challenge_method'].exists(key, key in self)"
                  bodyFormat:
                    description: How the parameters are sent. Defaults to Form.
                    enum:
                    - Form
                    - Json
                    type: string
                  headers:
                    additionalProperties:
                      maxLength: 16384
                      type: string
                    description: >-
                      Headers for every token request, accessTokenRequest included. Each value is a
                      Pebble template.
                    maxProperties: 64
                    type: object
                  refreshParams:
                    additionalProperties:
                      maxLength: 16384
                      type: string
                    description: More parameters for a renewal by refresh token, written like tokenParams.
                    maxProperties: 64
                    type: object
                  resource:
                    description: >-
                      The URIs of the services that the token is for (RFC 8707). Each is a Pebble
                      template, and its own parameter `resource` in the authorization, token and refresh
                      requests.
                    items:
                      maxLength: 2048
                      minLength: 1
                      type: string
                    maxItems: 16
                    type: array
                  scopeOnRefresh:
                    description: >-
                      Send the scopes with a refresh token too. Some providers need that, and others
                      refuse it.
                    type: boolean
                  scopeSeparator:
                    description: The separator between scopes. Defaults to a space.
                    maxLength: 8
                    minLength: 1
                    type: string
                  timeout:
                    description: How long to wait for the whole response, up to `5m`. Defaults to `30s`.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: use a duration of at least 1s in the units s, m and h, such as 90s or 1h30m
                      rule: >-
                        self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >=
                        duration('1s')
                  tokenParams:
                    additionalProperties:
                      maxLength: 16384
                      type: string
                    description: >-
                      More parameters for the grant, such as `audience`. Each value is a Pebble
                      template; an empty one removes the parameter.
                    maxProperties: 64
                    type: object
                type: object
                x-kubernetes-validations:
                - message: lower timeout to 5m or less
                  rule: "!has(self.timeout) || !self.timeout.matches('^([0-9.]+(ms|s|m|h))+$') || duration(self.timeout) <= duration('5m')"
              revocationUrl:
                description: The revocation endpoint (RFC 7009). A Pebble template.
                maxLength: 4096
                minLength: 1
                type: string
              revokeOnDelete:
                description: >-
                  Revoke the refresh token, or else the access token, when this resource is
                  deleted.
                type: boolean
              scope:
                description: The scopes to ask for.
                items:
                  maxLength: 1024
                  type: string
                maxItems: 256
                type: array
              scopes:
                description: Another spelling of `scope`.
                items:
                  maxLength: 1024
                  type: string
                maxItems: 256
                type: array
              steps:
                description: >-
                  Requests to send in order after each grant or renewal. A step whose response
                  gives accessToken replaces the token. Any other step adds its responseFields to the
                  token Secret.
                items:
                  description: >-
                    A request that is sent after each grant or renewal, before the token is
                    published.
                  properties:
                    destinationServerType:
                      description: The kind of server. `URL_BASED` is the only kind.
                      enum:
                      - URL_BASED
                      type: string
                    httpTemplate:
                      description: The method, query, headers and body of the request.
                      properties:
                        contentType:
                          description: >-
                            The body's media type. It also decides how values printed in the body are
                            escaped.
                          maxLength: 256
                          type: string
                        headers:
                          description: Headers to send.
                          items:
                            description: One header of the request.
                            properties:
                              header:
                                description: The header's name.
                                maxLength: 256
                                minLength: 1
                                type: string
                              value:
                                description: The header's value.
                                properties:
                                  templatingStrategy:
                                    description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                                    enum:
                                    - PEBBLE_V1
                                    - NONE
                                    type: string
                                  value:
                                    description: The template or constant.
                                    maxLength: 16384
                                    type: string
                                required:
                                - value
                                type: object
                            required:
                            - header
                            - value
                            type: object
                          maxItems: 32
                          type: array
                        httpMethod:
                          description: The HTTP method. Defaults to POST, or to GET for a probe with no body.
                          enum:
                          - GET
                          - POST
                          - PUT
                          - PATCH
                          - DELETE
                          - HEAD
                          - OPTIONS
                          type: string
                        queryParameters:
                          description: A query string to append to the URL.
                          properties:
                            templatingStrategy:
                              description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                              enum:
                              - PEBBLE_V1
                              - NONE
                              type: string
                            value:
                              description: The template or constant.
                              maxLength: 16384
                              type: string
                          required:
                          - value
                          type: object
                        requestBody:
                          description: The body.
                          properties:
                            templatingStrategy:
                              description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                              enum:
                              - PEBBLE_V1
                              - NONE
                              type: string
                            value:
                              description: The template or constant.
                              maxLength: 16384
                              type: string
                          required:
                          - value
                          type: object
                      type: object
                    name:
                      description: The name under which the step appears in status.
                      maxLength: 63
                      pattern: ^[-._a-zA-Z0-9]+$
                      type: string
                    responseFields:
                      description: >-
                        Values to compute from the response. Each becomes `authData.<name>` and, except
                        for refreshToken, a key of the token Secret.
                      items:
                        description: One value computed from the response.
                        properties:
                          name:
                            description: >-
                              The value's name. accessToken, refreshToken, expiresIn, tokenType, scope and
                              refreshTokenExpiration replace what the standard paths would find.
                            maxLength: 253
                            pattern: ^[-._a-zA-Z0-9]+$
                            type: string
                          templatingStrategy:
                            description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                            enum:
                            - PEBBLE_V1
                            - NONE
                            type: string
                          value:
                            description: The template or constant.
                            maxLength: 16384
                            type: string
                        required:
                        - name
                        - value
                        type: object
                      maxItems: 64
                      type: array
                    urlBasedDestination:
                      description: Where the request goes.
                      properties:
                        url:
                          description: The URL of the request.
                          properties:
                            templatingStrategy:
                              description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                              enum:
                              - PEBBLE_V1
                              - NONE
                              type: string
                            value:
                              description: The template or constant.
                              maxLength: 16384
                              type: string
                          required:
                          - value
                          type: object
                      required:
                      - url
                      type: object
                    validations:
                      description: Checks that a response to this request must pass before its token is published.
                      items:
                        description: One check of the response.
                        properties:
                          actualValue:
                            description: The value from the response that is checked.
                            properties:
                              templatingStrategy:
                                description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                                enum:
                                - PEBBLE_V1
                                - NONE
                                type: string
                              value:
                                description: The template or constant.
                                maxLength: 16384
                                type: string
                            required:
                            - value
                            type: object
                          description:
                            description: What the check is for.
                            maxLength: 4096
                            type: string
                          expectedValue:
                            description: "The expected value: the same text, or a regular expression that matches all of it."
                            properties:
                              templatingStrategy:
                                description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                                enum:
                                - PEBBLE_V1
                                - NONE
                                type: string
                              value:
                                description: The template or constant.
                                maxLength: 16384
                                type: string
                            required:
                            - value
                            type: object
                          name:
                            description: The name under which a failure appears in `status.validationFailures`.
                            maxLength: 253
                            minLength: 1
                            type: string
                        required:
                        - actualValue
                        - expectedValue
                        - name
                        type: object
                      maxItems: 32
                      type: array
                  required:
                  - name
                  - urlBasedDestination
                  type: object
                  x-kubernetes-validations:
                  - message: "no refresh token is taken from a step: to publish that value, name the response field accessToken"
                    rule: "!has(self.responseFields) || !self.responseFields.exists(field, field.name == 'refreshToken')"
                maxItems: 4
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              suspend:
                description: While true, no token is requested and no Secret is written.
                type: boolean
              target:
                description: The Secret that receives the token.
                properties:
                  annotations:
                    additionalProperties:
                      maxLength: 16384
                      type: string
                    description: Annotations for the Secret.
                    maxProperties: 64
                    type: object
                  deletionPolicy:
                    description: Delete (the default) removes the Secret with this resource. Retain leaves it.
                    enum:
                    - Delete
                    - Retain
                    type: string
                  keys:
                    description: >-
                      The standard keys to write. If set, the Secret holds only these and the keys of
                      template. Defaults to all but idToken, and each captured field.
                    items:
                      enum:
                      - accessToken
                      - authorization
                      - tokenType
                      - expiresIn
                      - expiresAt
                      - scope
                      - idToken
                      type: string
                    maxItems: 7
                    type: array
                  labels:
                    additionalProperties:
                      maxLength: 16384
                      type: string
                    description: Labels for the Secret. This resource's own labels are never copied.
                    maxProperties: 64
                    type: object
                  name:
                    description: The Secret's name. Defaults to the name of this resource.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                  template:
                    additionalProperties:
                      maxLength: 16384
                      type: string
                    description: >-
                      More keys for the Secret, each a Pebble template that sees authData, response
                      and userContext.
                    maxProperties: 64
                    type: object
                    x-kubernetes-validations:
                    - message: "accessToken, tokenType, authorization, expiresIn, expiresAt and scope are always written: choose another key"
                      rule: "!['accessToken', 'tokenType', 'authorization', 'expiresIn', 'expiresAt', 'scope'].exists(key, key in self)"
                    - message: use only letters, digits, '-', '_' and '.' in a Secret key
                      rule: self.all(key, key.matches('^[-._a-zA-Z0-9]+$'))
                  type:
                    description: The Secret's type. Defaults to Opaque.
                    maxLength: 253
                    minLength: 1
                    type: string
                    x-kubernetes-validations:
                    - message: "a Secret of this type grants access to the cluster: choose another type, such as Opaque"
                      rule: "!(self in ['kubernetes.io/service-account-token', 'bootstrap.kubernetes.io/token'])"
                type: object
                x-kubernetes-validations:
                - message: "the Secret would hold no token: add accessToken, authorization or idToken to keys, or set template"
                  rule: "!has(self.keys) || has(self.template) || self.keys.exists(key, key in ['accessToken', 'authorization', 'idToken'])"
              tls:
                description: TLS settings for requests to the provider.
                properties:
                  caBundle:
                    description: >-
                      PEM certificates to trust in addition to the system's, for a provider with a
                      private CA.
                    properties:
                      configMapKeyRef:
                        description: A key of a ConfigMap in this namespace.
                        properties:
                          key:
                            description: The key in the object's data.
                            maxLength: 253
                            minLength: 1
                            type: string
                          name:
                            description: The object's name.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - key
                        - name
                        type: object
                      secretKeyRef:
                        description: >-
                          A key of a Secret in this namespace that is labelled
                          destinationauth.dev/input=true.
                        properties:
                          key:
                            description: The key in the object's data.
                            maxLength: 253
                            minLength: 1
                            type: string
                          name:
                            description: The object's name.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - key
                        - name
                        type: object
                    type: object
                    x-kubernetes-validations:
                    - message: set either secretKeyRef or configMapKeyRef
                      rule: has(self.secretKeyRef) != has(self.configMapKeyRef)
                  clientCertificateSecretRef:
                    description: >-
                      A kubernetes.io/tls Secret, labelled destinationauth.dev/input=true, to present
                      to the provider.
                    properties:
                      name:
                        description: The object's name.
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        type: string
                    required:
                    - name
                    type: object
                type: object
              tokenExchange:
                description: >-
                  The subject token of the token exchange grant (RFC 8693), and the token to
                  request for it.
                properties:
                  audience:
                    description: The names of the services that the new token is for.
                    items:
                      maxLength: 2048
                      minLength: 1
                      type: string
                    maxItems: 16
                    type: array
                  requestedTokenType:
                    description: The kind of token to ask for, as a URN.
                    maxLength: 512
                    minLength: 1
                    type: string
                  resource:
                    description: The URLs of the services that the new token is for.
                    items:
                      maxLength: 2048
                      minLength: 1
                      type: string
                    maxItems: 16
                    type: array
                  subjectToken:
                    description: The subject token to exchange.
                    properties:
                      secretKeyRef:
                        description: >-
                          A key of a Secret in this namespace that is labelled
                          destinationauth.dev/input=true. It may be the token Secret of another resource.
                        properties:
                          key:
                            description: The key in the object's data.
                            maxLength: 253
                            minLength: 1
                            type: string
                          name:
                            description: The object's name.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - key
                        - name
                        type: object
                      serviceAccount:
                        description: A token that the cluster signs for each request.
                        properties:
                          audience:
                            description: >-
                              The token's audience. The ServiceAccount must list it in its annotation
                              destinationauth.dev/allowed-audiences, and it cannot be one of the API server's.
                            maxLength: 2048
                            minLength: 1
                            type: string
                          name:
                            description: >-
                              A ServiceAccount in this namespace that is labelled
                              destinationauth.dev/input=true.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - audience
                        - name
                        type: object
                    type: object
                    x-kubernetes-validations:
                    - message: set either secretKeyRef or serviceAccount
                      rule: has(self.secretKeyRef) != has(self.serviceAccount)
                  subjectTokenType:
                    description: >-
                      Defaults to `urn:ietf:params:oauth:token-type:jwt` for a ServiceAccount, and to
                      `urn:ietf:params:oauth:token-type:access_token` for a Secret.
                    maxLength: 512
                    minLength: 1
                    type: string
                required:
                - subjectToken
                type: object
              userContext:
                description: Overrides what templates see as `userContext`.
                properties:
                  client:
                    description: Defaults to `destination-auth`.
                    maxLength: 253
                    type: string
                  imsOrgId:
                    description: Defaults to the empty string.
                    maxLength: 253
                    type: string
                  sandboxId:
                    description: Defaults to the namespace.
                    maxLength: 253
                    type: string
                  sandboxName:
                    description: Defaults to the namespace.
                    maxLength: 253
                    type: string
                type: object
              validations:
                description: Checks that every response must pass before its token is published.
                items:
                  description: One check of the response.
                  properties:
                    actualValue:
                      description: The value from the response that is checked.
                      properties:
                        templatingStrategy:
                          description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                          enum:
                          - PEBBLE_V1
                          - NONE
                          type: string
                        value:
                          description: The template or constant.
                          maxLength: 16384
                          type: string
                      required:
                      - value
                      type: object
                    description:
                      description: What the check is for.
                      maxLength: 4096
                      type: string
                    expectedValue:
                      description: "The expected value: the same text, or a regular expression that matches all of it."
                      properties:
                        templatingStrategy:
                          description: "`PEBBLE_V1` (the default) renders the value as a Pebble template. NONE takes it as it is."
                          enum:
                          - PEBBLE_V1
                          - NONE
                          type: string
                        value:
                          description: The template or constant.
                          maxLength: 16384
                          type: string
                      required:
                      - value
                      type: object
                    name:
                      description: The name under which a failure appears in `status.validationFailures`.
                      maxLength: 253
                      minLength: 1
                      type: string
                  required:
                  - actualValue
                  - expectedValue
                  - name
                  type: object
                maxItems: 32
                type: array
            type: object
            x-kubernetes-validations:
            - rule: has(self.grant) || has(self.providerRef)
              message: set grant, or name a DestinationAuthProvider in providerRef
            - message: >-
                set accessTokenUrl to the provider's token endpoint, set issuerUrl to discover
                it, or describe the request in accessTokenRequest
              rule: >-
                has(self.providerRef) || (has(self.accessTokenUrl) ||
                has(self.accessTokenRequest) || has(self.issuerUrl) || self.grant == 'SELF_SIGNED_JWT') || !has(self.grant)
            - message: "grant: OAUTH2_JWT_BEARER and assertion go together: set both or neither"
              rule: >-
                (has(self.assertion) == (self.grant == 'OAUTH2_JWT_BEARER') || self.grant ==
                'SELF_SIGNED_JWT') || has(self.providerRef) || !has(self.grant)
            - message: "grant: OAUTH2_TOKEN_EXCHANGE and tokenExchange go together: set both or neither"
              rule: >-
                (has(self.tokenExchange) == (self.grant == 'OAUTH2_TOKEN_EXCHANGE')) ||
                has(self.providerRef) || !has(self.grant)
            - message: "the device grant starts at deviceAuthorizationUrl: set it, or set issuerUrl to discover it"
              rule: >-
                (self.grant != 'OAUTH2_DEVICE_CODE' || has(self.deviceAuthorizationUrl) ||
                has(self.issuerUrl)) || has(self.providerRef) || !has(self.grant)
            - message: "revokeOnDelete needs revocationUrl: set it, or set issuerUrl to discover it"
              rule: >-
                has(self.providerRef) || (!self.?revokeOnDelete.orValue(false) ||
                has(self.revocationUrl) || has(self.issuerUrl) || self.grant == 'SELF_SIGNED_JWT') ||
                !has(self.grant)
            - message: "revokeOnDelete revokes the grant that grantSecret.deletionPolicy: Retain keeps: remove one of the two"
              rule: "!self.?revokeOnDelete.orValue(false) || self.?grantSecret.?deletionPolicy.orValue('') != 'Retain'"
            - message: "TlsClientAuth presents a certificate: name its Secret in tls.clientCertificateSecretRef"
              rule: >-
                (self.?clientAuthentication.?method.orValue('') != 'TlsClientAuth' ||
                self.?tls.?clientCertificateSecretRef.hasValue()) || has(self.providerRef) ||
                !has(self.grant)
            - message: "scope and scopes mean the same: keep one"
              rule: "!has(self.scope) || !has(self.scopes)"
            - message: "options.useBasicAuth and clientAuthentication both say how the client authenticates: keep one"
              rule: >-
                (!has(self.clientAuthentication) ||
                !self.?options.?useBasicAuth.orValue(false)) || has(self.providerRef) || !has(self.grant)
            - message: "an http:// URL sends credentials unencrypted: use https://, or set allowInsecureHttp: true"
              rule: >-
                has(self.providerRef) || (self.?allowInsecureHttp.orValue(false) ||
                !(self.?accessTokenUrl.orValue('').startsWith('http:') ||
                self.?refreshTokenUrl.orValue('').startsWith('http:') || self.?authorizationUrl.orValue('').startsWith('http:') ||
                self.?deviceAuthorizationUrl.orValue('').startsWith('http:') ||
                self.?revocationUrl.orValue('').startsWith('http:') ||
                self.?metadataUrl.orValue('').startsWith('http:') || self.?pushedAuthorizationRequestUrl.orValue('').startsWith('http:') ||
                has(self.accessTokenRequest) &&
                self.accessTokenRequest.urlBasedDestination.url.value.startsWith('http:'))) || !has(self.grant)
            - message: "the token of grant: SELF_SIGNED_JWT is the JWT that assertion describes: set assertion"
              rule: >-
                (self.grant != 'SELF_SIGNED_JWT' || has(self.assertion)) ||
                has(self.providerRef) || !has(self.grant)
            - message: "grant: SELF_SIGNED_JWT sends no token request: remove its URLs, response paths, accessTokenRequest, validations, clientAuthentication, dpop, scope and request parameters. Put requests in steps, and a scope or audience in assertion"
              rule: >-
                has(self.providerRef) || (self.grant != 'SELF_SIGNED_JWT' || !(has(self.dpop)
                || has(self.accessTokenUrl) || has(self.refreshTokenUrl) ||
                has(self.revocationUrl) || has(self.issuerUrl) || has(self.accessTokenRequest) ||
                has(self.accessTokenResponsePath) || has(self.refreshTokenResponsePath) ||
                has(self.expiresInResponsePath) || has(self.validations) || has(self.clientAuthentication) ||
                has(self.scope) || has(self.scopes) || self.?request.?resource.hasValue() ||
                self.?request.?audience.hasValue() || self.?request.?tokenParams.hasValue())) || !has(self.grant)
            - message: "a token of grant: SELF_SIGNED_JWT cannot be revoked, and is valid until it expires: remove revokeOnDelete"
              rule: >-
                (self.grant != 'SELF_SIGNED_JWT' || !self.?revokeOnDelete.orValue(false)) ||
                has(self.providerRef) || !has(self.grant)
            - message: "a step or probe with an http:// URL sends the token unencrypted: use https://, or set allowInsecureHttp: true"
              rule: >-
                has(self.providerRef) || (self.?allowInsecureHttp.orValue(false) ||
                !(has(self.steps) && self.steps.exists(step,
                step.urlBasedDestination.url.value.startsWith('http:')) || has(self.probe) &&
                self.probe.urlBasedDestination.url.value.startsWith('http:'))) || !has(self.grant)
            - message: "metadataUrl needs issuerUrl: set it to the issuer that the metadata states"
              rule: >-
                (!has(self.metadataUrl) || has(self.issuerUrl)) || has(self.providerRef) ||
                !has(self.grant)
            - message: "consent.par needs pushedAuthorizationRequestUrl: set it, or set issuerUrl to discover it"
              rule: >-
                (!self.?consent.?par.orValue(false) || has(self.pushedAuthorizationRequestUrl)
                || has(self.issuerUrl)) || has(self.providerRef) || !has(self.grant)
            - message: "pushedAuthorizationRequestUrl, consent.par, consent.responseMode and consent.codeParam are for grant: OAUTH2_AUTHORIZATION_CODE: remove them"
              rule: >-
                has(self.providerRef) || (self.grant == 'OAUTH2_AUTHORIZATION_CODE' ||
                !(has(self.pushedAuthorizationRequestUrl) || self.?consent.?par.orValue(false) ||
                self.?consent.?responseMode.hasValue() || self.?consent.?codeParam.hasValue())) ||
                !has(self.grant)
            - rule: "!has(self.providerRef) || !(has(self.accessTokenRequest) || has(self.accessTokenResponsePath) || has(self.accessTokenUrl) || has(self.allowInsecureHttp) || has(self.assertion) || has(self.authType) || has(self.authenticationDataFields) || has(self.authorizationUrl) || has(self.clientAuthentication) || has(self.clientId) || has(self.clientSecret) || self.?consent.?callbackParams.hasValue() || self.?consent.?codeParam.hasValue() || self.?consent.?par.hasValue() || self.?consent.?pkce.hasValue() || self.?consent.?responseMode.hasValue() || has(self.deviceAuthorizationUrl) || has(self.dpop) || has(self.expiresInResponsePath) || has(self.grant) || has(self.issuerUrl) || has(self.metadataUrl) || has(self.options) || has(self.probe) || has(self.pushedAuthorizationRequestUrl) || has(self.refreshTokenResponsePath) || has(self.refreshTokenUrl) || has(self.request) || has(self.revocationUrl) || has(self.steps) || has(self.tls) || self.?tokenExchange.?audience.hasValue() || self.?tokenExchange.?requestedTokenType.hasValue() || self.?tokenExchange.?resource.hasValue() || self.?tokenExchange.?subjectTokenType.hasValue() || has(self.userContext) || has(self.validations))"
              message: with providerRef, remove the fields that only the provider may set
              messageExpression: "'with providerRef, remove the fields that only the provider may set:' + (has(self.accessTokenRequest) ? ' accessTokenRequest' : '') + (has(self.accessTokenResponsePath) ? ' accessTokenResponsePath' : '') + (has(self.accessTokenUrl) ? ' accessTokenUrl' : '') + (has(self.allowInsecureHttp) ? ' allowInsecureHttp' : '') + (has(self.assertion) ? ' assertion' : '') + (has(self.authType) ? ' authType' : '') + (has(self.authenticationDataFields) ? ' authenticationDataFields' : '') + (has(self.authorizationUrl) ? ' authorizationUrl' : '') + (has(self.clientAuthentication) ? ' clientAuthentication' : '') + (has(self.clientId) ? ' clientId' : '') + (has(self.clientSecret) ? ' clientSecret' : '') + (self.?consent.?callbackParams.hasValue() ? ' consent.callbackParams' : '') + (self.?consent.?codeParam.hasValue() ? ' consent.codeParam' : '') + (self.?consent.?par.hasValue() ? ' consent.par' : '') + (self.?consent.?pkce.hasValue() ? ' consent.pkce' : '') + (self.?consent.?responseMode.hasValue() ? ' consent.responseMode' : '') + (has(self.deviceAuthorizationUrl) ? ' deviceAuthorizationUrl' : '') + (has(self.dpop) ? ' dpop' : '') + (has(self.expiresInResponsePath) ? ' expiresInResponsePath' : '') + (has(self.grant) ? ' grant' : '') + (has(self.issuerUrl) ? ' issuerUrl' : '') + (has(self.metadataUrl) ? ' metadataUrl' : '') + (has(self.options) ? ' options' : '') + (has(self.probe) ? ' probe' : '') + (has(self.pushedAuthorizationRequestUrl) ? ' pushedAuthorizationRequestUrl' : '') + (has(self.refreshTokenResponsePath) ? ' refreshTokenResponsePath' : '') + (has(self.refreshTokenUrl) ? ' refreshTokenUrl' : '') + (has(self.request) ? ' request' : '') + (has(self.revocationUrl) ? ' revocationUrl' : '') + (has(self.steps) ? ' steps' : '') + (has(self.tls) ? ' tls' : '') + (self.?tokenExchange.?audience.hasValue() ? ' tokenExchange.audience' : '') + (self.?tokenExchange.?requestedTokenType.hasValue() ? ' tokenExchange.requestedTokenType' : '') + (self.?tokenExchange.?resource.hasValue() ? ' tokenExchange.resource' : '') + (self.?tokenExchange.?subjectTokenType.hasValue() ? ' tokenExchange.subjectTokenType' : '') + (has(self.userContext) ? ' userContext' : '') + (has(self.validations) ? ' validations' : '')"
          status:
            default:
              observedGeneration: -1
            description: What the operator last saw and did. It never holds a credential.
            properties:
              conditions:
                description: "Ready: the Secret holds an unexpired token for this spec. Renewable: no known problem prevents the next renewal. While not ready, either Reconciling (the operator is working on it) or Stalled (a user must act)."
                items:
                  description: >-
                    Condition contains details for one aspect of the current state of this API
                    Resource.
                  properties:
                    lastTransitionTime:
                      description: >-
                        lastTransitionTime is the last time the condition transitioned from one status
                        to another. This should be when the underlying condition changed.  If that is not
                        known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: >-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      type: string
                    observedGeneration:
                      description: >-
                        observedGeneration represents the .metadata.generation that the condition was
                        set based upon. For instance, if .metadata.generation is currently 12, but the
                        .status.conditions[x].observedGeneration is 9, the condition is out of date with
                        respect to the current state of the instance.
                      format: int64
                      type: integer
                    reason:
                      description: >-
                        reason contains a programmatic identifier indicating the reason for the
                        condition's last transition. Producers of specific condition types may define expected
                        values and meanings for this field, and whether the values are considered a
                        guaranteed API. The value should be a CamelCase string. This field may not be empty.
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              expiresAt:
                description: When the token expires.
                format: date-time
                type: string
              expirySource:
                description: "What expiresAt comes from: the response, a JWT, the field expiresIn, or refresh.assumedLifetime."
                enum:
                - Response
                - Jwt
                - Field
                - Assumed
                type: string
              failedAttempts:
                description: How many requests in a row have failed.
                format: int32
                type: integer
              grantedScope:
                description: The scopes that the provider granted, separated by spaces.
                type: string
              issuedAt:
                description: When the token was requested.
                format: date-time
                type: string
              lastAttemptedRevision:
                description: >-
                  Identifies the versions of the spec and input Secrets behind a request that
                  gave no new token. Until they change, nothing is sent before nextRefreshAt, even
                  after a restart.
                type: string
              lastHandledRefreshRequest:
                description: >-
                  The last value of the annotation destinationauth.dev/refresh-requested-at that
                  was acted on.
                type: string
              nextRefreshAt:
                description: When the next request is due. Absent while the operator waits for a user.
                format: date-time
                type: string
              observedGeneration:
                description: >-
                  The generation of the spec that this status describes; -1 until the operator
                  has seen one.
                format: int64
                type: integer
              refreshTokenExpiresAt:
                description: When the refresh token expires, if the provider said.
                format: date-time
                type: string
              secretName:
                description: The Secret that holds the token.
                type: string
              validationFailures:
                description: Every validation that the last response failed.
                items:
                  description: A validation that a response failed.
                  properties:
                    actual:
                      description: >-
                        The actual value. One computed from a credential is shown only if it is a
                        boolean.
                      type: string
                    expected:
                      description: >-
                        The expected value. One computed from a credential is shown only if it is a
                        boolean.
                      type: string
                    name:
                      description: The validation's name.
                      type: string
                  required:
                  - actual
                  - expected
                  - name
                  type: object
                type: array
            type: object
        required:
        - spec
        title: DestinationAuth
        type: object
        x-kubernetes-validations:
        - message: >-
            shorten the name to 247 characters, which leaves room for the suffix of its
            grant Secret
          rule: size(self.metadata.name) <= 247
    served: true
    storage: true
    subresources:
      status: {}
