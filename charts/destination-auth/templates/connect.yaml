{{- /* A Service of its own, so that no route can lead to the metrics. */ -}}
{{- if .Values.connect.publicUrl }}
{{- $service := print (include "destination-auth.name" .) "-connect" }}
{{- $url := include "destination-auth.publicUrl" . | urlParse }}
apiVersion: v1
kind: Service
metadata:
  name: {{ $service }}
  namespace: {{ quote .Release.Namespace }}
  labels:
    {{- include "destination-auth.labels" . | nindent 4 }}
spec:
  selector:
    {{- include "destination-auth.selectorLabels" . | nindent 4 }}
  ports:
    - {name: http, port: 80, targetPort: connect}
{{- with .Values.connect.ingress }}
{{- if .enabled }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "destination-auth.metadata" $ | nindent 2 }}
  {{- with .annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- with .className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  tls:
    - hosts: [{{ quote $url.hostname }}]
      {{- with .tlsSecretName }}
      secretName: {{ quote . }}
      {{- end }}
  rules:
    - host: {{ quote $url.hostname }}
      http:
        paths:
          {{- range $path, $type := dict "/connect" "Prefix" "/callback" "Exact" "/result" "Prefix" }}
          - path: {{ $url.path }}{{ $path }}
            pathType: {{ $type }}
            backend:
              service: {name: {{ $service }}, port: {name: http}}
          {{- end }}
{{- end }}
{{- end }}
{{- if .Values.connect.httpRoute.enabled }}
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  {{- include "destination-auth.metadata" . | nindent 2 }}
spec:
  parentRefs:
    {{- toYaml .Values.connect.httpRoute.parentRefs | nindent 4 }}
  hostnames: [{{ quote $url.hostname }}]
  rules:
    - matches:
        - path: {type: PathPrefix, value: {{ $url.path }}/connect}
        - path: {type: Exact, value: {{ $url.path }}/callback}
        - path: {type: PathPrefix, value: {{ $url.path }}/result}
      backendRefs:
        - {group: "", kind: Service, name: {{ $service }}, port: 80, weight: 1}
{{- end }}
{{- end }}
