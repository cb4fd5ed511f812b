apiVersion: v1
kind: Namespace
metadata:
  name: dezent
  labels:
    pod-security.kubernetes.io/enforce: restricted
    pod-security.kubernetes.io/warn: restricted
---
# The gRPC port asks everybody for a certificate. The HTTP port is for Prometheus alone.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: dezent
  namespace: dezent
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: dezent
  policyTypes: [Ingress]
  ingress:
    - ports:
        - port: grpc
    - ports:
        - port: http
      from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
