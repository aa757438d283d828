# Replicas and workers on a PostgreSQL of your own. See docs/deployment.md.
apiVersion: v1
kind: Service
metadata:
  name: boxnewton
spec:
  selector: {app: boxnewton, role: replica}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: boxnewton-replica
spec:
  replicas: 2
  strategy: {type: Recreate} # two versions must not share a database
  selector:
    matchLabels: {app: boxnewton, role: replica}
  template:
    metadata:
      labels: {app: boxnewton, role: replica}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 20
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: boxnewton
          image: boxnewton
          args: [serve, --workers, "0"]
          env:
            - name: BOXNEWTON_DATABASE
              valueFrom: {secretKeyRef: {name: boxnewton, key: database}}
            - name: BOXNEWTON_API_KEYS
              valueFrom: {secretKeyRef: {name: boxnewton, key: api-keys}}
          ports:
            - {name: http, containerPort: 8000}
          # A first start, or one after an upgrade, migrates the database.
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 150}
          # Not /readyz: a restart would not bring the database back.
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          lifecycle:
            preStop: {exec: {command: [sleep, "5"]}} # until the Service has stopped sending to it
          resources:
            requests: {cpu: 500m, memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: boxnewton-worker
spec:
  replicas: 2
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: boxnewton, role: worker}
  template:
    metadata:
      labels: {app: boxnewton, role: worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: boxnewton
          image: boxnewton
          args: [worker]
          env:
            - name: BOXNEWTON_DATABASE
              valueFrom: {secretKeyRef: {name: boxnewton, key: database}}
            - name: BOXNEWTON_API_KEYS # for /metrics
              valueFrom: {secretKeyRef: {name: boxnewton, key: api-keys}}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 150}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "2"} # a solver process for each
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
